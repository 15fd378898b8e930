#pragma once

#include "core/method.h"

namespace gr::robustdoa
{

//! Turns the sources into the result's lists, in its units.
void write_result(const window_findings& found,
                  const antenna_array& array,
                  const manifold& whole,
                  doa_result& result);

//! One source's after another, from every channel's \p cleaned samples.
void write_waveforms(const window_findings& found,
                     const window& cleaned,
                     std::vector<sample>& waveforms);

} // namespace gr::robustdoa
