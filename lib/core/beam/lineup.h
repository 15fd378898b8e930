#pragma once

#include "core/algebra/matrix.h"

#include <gnuradio/robustdoa/doa_result.h>

#include <cstdint>

namespace gr::robustdoa::beams
{

//! One source of one window.
struct talker {
    std::uint64_t id = 0; //!< the same as in the window before only if it is plainly that source
    double azimuth_deg = 0;
    double mirror_deg = 0; //!< the azimuth again, for an array that has no mirror images
    double power_db = 0;
    cvector signature;
    cvector weights;
    double step = 0; //!< the angle that its signature has turned through since the window before

    double distance_deg(double from_deg) const;
};

//! Tells which of a window's sources were in the window before, by their signatures.
class lineup
{
public:
    void update(const doa_result& result, int elements);

    //! After a retune no source is the same.
    void clear() { d_talkers.clear(); }

    //! In the result's order, less its guesses.
    const std::vector<talker>& talkers() const { return d_talkers; }

    //! Whether the last two windows had the same sources and the same working channels.
    bool is_unchanged() const { return d_is_unchanged; }

private:
    void recognise(talker& heard) const;

    std::vector<talker> d_talkers;
    std::vector<talker> d_before;
    std::vector<int> d_bad_channels;
    std::uint64_t d_last_id = 0;
    bool d_is_unchanged = false;
};

} // namespace gr::robustdoa::beams
