#pragma once

#include "core/clean/segment.h"

namespace gr::robustdoa
{

// Each of these looks at one source's waveform: `weights`^H times the cleaned snapshots.

//! Whether it is off for long stretches, which together are a third of the segment or more.
bool is_keyed(segment& part, const cvector& weights);

//! Whether its power lies in a small share of the snapshots, as that of impulses does.
bool is_spiky(segment& part, const cvector& weights);

} // namespace gr::robustdoa
