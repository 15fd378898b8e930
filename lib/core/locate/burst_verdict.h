#pragma once

#include <gnuradio/robustdoa/doa_result.h>

#include "core/array/manifold.h"

namespace gr::robustdoa
{

//! A plane wave found in the dropped snapshots.
struct dropped_wave {
    const doa_result& found;
    double share; //!< dropped snapshots over kept ones
    bool sustained;
};

//! Puts the wave into the steady \p result: as the answer if it is wanted or a lone transmission,
//! else as the bearing of the impulses. If \p counting, its remnants no longer count as a source.
void weigh_burst(const manifold& array,
                 const dropped_wave& wave,
                 bool seek_bursts,
                 bool counting,
                 doa_result& result);

} // namespace gr::robustdoa
