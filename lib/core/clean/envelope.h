#pragma once

#include "core/clean/segment.h"

namespace gr::robustdoa
{

//! Takes from \p other, block by block, whatever is \p signal at a power gain of up to \p
//! most_gain.
void remove_copies(const series& signal,
                   series& other,
                   float most_gain = std::numeric_limits<float>::infinity());

//! evidence::likeness, of a few short blocks.
rvector measure_likeness(segment& part);

// Each of these looks at one source's waveform: `weights`^H times the cleaned snapshots.

//! Whether it is off for long stretches, which together are a third of the segment or more.
bool is_keyed(segment& part, const cvector& weights);

//! Whether it has one strength throughout.
bool holds_level(segment& part, const cvector& weights);

//! Whether its power lies in a small share of the snapshots, as that of impulses does.
bool is_spiky(segment& part, const cvector& weights);

} // namespace gr::robustdoa
