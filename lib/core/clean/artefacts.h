#pragma once

#include "core/clean/segment.h"

#include <optional>

namespace gr::robustdoa
{

//! What a receiver can add that the samples alone cannot tell from a signal.
enum class artefact {
    offset, //!< each tuner's constant; or else a carrier at the tuned frequency
    skew,   //!< channels out of step by a fraction of a sample, which add the signal's derivative
};

//! Gives the evidence as it would be without an artefact, for geometry to choose between the two.
class artefact_remover
{
public:
    //! None, unless one of the signals in \p part could be that artefact.
    std::optional<evidence> without(artefact kind, segment& part, int least_rank);

private:
    window_buffer d_corrected;
    segment d_segment;
};

} // namespace gr::robustdoa
