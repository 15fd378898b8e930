#pragma once

#include "core/clean/segment.h"

namespace gr::robustdoa
{

//! Looks for a signal in the snapshots that a segment dropped.
class impulse_finder
{
public:
    //! The evidence in up to \p most of them, if they are alike; else null.
    const evidence* find(const segment& background, std::size_t most);

    //! After find(): whether separate events are alike too, and not just the snapshots of each.
    bool recurs(const segment& background);

    //! After find(): whether the source with these weights is a keyed carrier, whose pulses are
    //! short but each several snapshots long, and all of one strength.
    bool are_pulses(const segment& background, const cvector& weights);

private:
    bool are_aligned(const window& samples) const;

    cmatrix d_whitener;
    std::vector<std::uint32_t> d_chosen;
    segment d_dropped;
};

} // namespace gr::robustdoa
