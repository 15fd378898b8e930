#include "core/array/distortion.h"

#include "core/algebra/angles.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr std::size_t most_modes = 4;

//! Each mode's size over that of the one before. Fitted to field solutions of dipoles in a line, in
//! a ring and around a mast, the second mode is 0.1 to 0.7 of the first.
constexpr double mode_decay = 0.5;

//! The far-field law below overstates coupling under this distance, in radians of phase.
constexpr double near_field = 1.5;

//! Distances within this share of the longest are one.
constexpr double same_distance = 0.02;

//! -Z12 / (Z11 + 50 ohms), with Z12 = 120 j exp(-j kd) / kd and Z11 = 73 + 42 j ohms.
complex dipole_coupling(double distance)
{
    return complex(0, -120) / complex(123, 42) *
           std::polar(1 / std::hypot(distance, near_field), -distance);
}

} // namespace

std::vector<cmatrix> coupling_modes(const response& array)
{
    const int elements = array.elements();
    rmatrix distances(elements, elements);
    std::vector<double> sorted;
    for (int i = 0; i < elements; ++i) {
        for (int j = 0; j < i; ++j) {
            distances(i, j) = (array.positions().col(i) - array.positions().col(j)).norm();
            sorted.push_back(distances(i, j));
        }
    }
    std::sort(sorted.begin(), sorted.end());
    const double least = sorted.front();
    const double span = sorted.back() - least;
    const double tolerance = same_distance * sorted.back();
    sorted.erase(std::unique(sorted.begin(),
                             sorted.end(),
                             [&](double a, double b) { return b - a < tolerance; }),
                 sorted.end());

    std::vector<cmatrix> modes(std::min(most_modes, sorted.size()),
                               cmatrix::Zero(elements, elements));
    for (int i = 0; i < elements; ++i) {
        for (int j = 0; j < i; ++j) {
            const double place = span > 0 ? pi * (distances(i, j) - least) / span : 0;
            complex size = dipole_coupling(distances(i, j));
            for (std::size_t n = 0; n < modes.size(); ++n, size *= mode_decay) {
                modes[n](i, j) = modes[n](j, i) = size * std::cos(static_cast<double>(n) * place);
            }
        }
    }
    return modes;
}

void pattern_modes(const response& array, double azimuth, rmatrix& gains, rmatrix& slopes)
{
    gains.resize(array.elements(), pattern_mode_count);
    slopes.resizeLike(gains);
    const complex turn = std::polar(1.0, azimuth);
    const double centre = same_distance * array.positions().topRows<2>().cwiseAbs().maxCoeff();
    for (int m = 0; m < array.elements(); ++m) {
        const complex place(array.positions()(0, m), array.positions()(1, m));
        const complex off_axis = place * turn / std::max(std::sqrt(std::norm(place)), centre);
        complex harmonic = off_axis;
        for (int n = 0; n < pattern_mode_count; ++n, harmonic *= mode_decay * off_axis) {
            gains(m, n) = harmonic.real();
            slopes(m, n) = -(n + 1) * harmonic.imag();
        }
    }
}

} // namespace gr::robustdoa
