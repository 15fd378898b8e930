#pragma once

#include "core/array/response.h"

namespace gr::robustdoa
{

//! The ways in which like antennas depart, all alike, from plane-wave sensors.
enum class distortion { none, coupling, pattern };

/*!
 * \brief The prior on mutual coupling, as a few matrices B: the antennas give (I + sum c B) times
 * the plain response, and each coefficient c is complex normal with unit variance.
 *
 * Like elements couple by their distance alone. The first mode is the induced EMF between half-wave
 * dipoles, and the others let that vary smoothly with distance, as a mast or a ground plane makes
 * it. A ring of up to nine elements is thus free to couple in any symmetric way.
 */
std::vector<cmatrix> coupling_modes(const response& array);

constexpr int pattern_mode_count = 2;

/*!
 * \brief The prior on antennas that face outward: each one's gain is 1 + sum c f, for the first
 * harmonics f of the angle off its axis. A cardioid has c = (1, 0).
 *
 * \param gains gets f, elements x modes
 * \param slopes gets its derivative by azimuth
 */
void pattern_modes(const response& array, double azimuth, rmatrix& gains, rmatrix& slopes);

} // namespace gr::robustdoa
