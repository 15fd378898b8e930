#pragma once

#include "core/band/outline.h"

namespace gr::robustdoa::band
{

//! Whether it is off for part of the window.
bool is_burst(const outline& sent, const spectrogram& tiles);

//! Takes out the I/Q images, key clicks and sidelobes of stronger transmissions, and what the
//! blanker has left of \p impulses, which is their covariance up to a scale.
void remove_artefacts(std::vector<outline>& all,
                      const std::vector<emitter>& emitters,
                      const cmatrix& impulses,
                      const spectrogram& tiles);

//! Gives bursts that are alike in all but time and frequency one emitter, with their mean bearing.
void join_hops(std::vector<outline>& all, std::vector<emitter>& emitters, const spectrogram& tiles);

} // namespace gr::robustdoa::band
