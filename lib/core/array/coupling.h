#pragma once

#include "core/array/response.h"

namespace gr::robustdoa
{

/*!
 * \brief The prior on mutual coupling, as a few matrices B: the antennas give (I + sum c B) times
 * the plain response, and each coefficient c is complex normal with unit variance.
 *
 * Like elements couple by their distance alone. The first mode is the induced EMF between half-wave
 * dipoles, and the others let that vary smoothly with distance, as a mast or a ground plane makes
 * it. A ring of up to nine elements is thus free to couple in any symmetric way.
 */
std::vector<cmatrix> coupling_modes(const response& array);

} // namespace gr::robustdoa
