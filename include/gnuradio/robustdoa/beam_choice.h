#pragma once

namespace gr::robustdoa
{

//! Which source one output of a beamformer carries.
struct beam_choice {
    enum class kind {
        rank,        //!< its place in a result, from 0
        azimuth_deg, //!< the nearest, and from then on that one wherever it moves
        track,       //!< the one that a Bearing Tracker gives this number
    };

    kind by = kind::rank;
    double value = 0;
};

} // namespace gr::robustdoa
