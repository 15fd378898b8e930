#include "core/array/response.h"

#include "core/algebra/angles.h"
#include "core/algebra/elementary.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! A small turn moves the phase across the aperture by this many radians: a fifth of a beam.
constexpr double small_phase = 1.2;

//! However small the array, a sine is no straight line beyond this.
constexpr double largest_small_turn = radians(20);

} // namespace

response::response(const antenna_array& array, double frequency_hz, phase_centre centre)
    : d_positions(3, array.elements()), d_is_level(array.is_level())
{
    const double wavenumber = 2 * pi * frequency_hz / speed_of_light_m_per_s;
    for (int m = 0; m < elements(); ++m) {
        d_positions.col(m) = wavenumber * Eigen::Vector3d(array.positions_m()[m].data());
    }
    if (centre == phase_centre::centroid) {
        d_positions.colwise() -= d_positions.rowwise().mean().eval();
    }
    if (array.measured()) {
        d_measured.emplace(*array.measured(), frequency_hz);
    }
    d_small_turn = std::min(largest_small_turn, small_phase / (wavenumber * array.aperture_m()));
}

double response::elevation(double rise) const
{
    return d_is_level ? std::acos(1 - std::clamp(rise, 0.0, 1.0))
                      : std::clamp(rise, -pi / 2, pi / 2);
}

void response::evaluate(direction toward,
                        complex* values,
                        complex* by_azimuth,
                        complex* by_rise) const
{
    const complex turn = std::polar(1.0, toward.azimuth);
    const complex rise = toward.elevation == 0 ? 1 : std::polar(1.0, toward.elevation);
    // How far an element lies toward the source, and to the left of that line.
    const auto place_of = [&](Eigen::Index m) {
        return complex(d_positions(0, m), d_positions(1, m)) * turn;
    };
    unit_phasors(rvector::NullaryExpr(elements(),
                                      [&](Eigen::Index m) {
                                          return place_of(m).real() * rise.real() +
                                                 d_positions(2, m) * rise.imag();
                                      }),
                 values);
    for (int m = 0; m < elements(); ++m) {
        const complex place = place_of(m);
        const double height = d_positions(2, m);
        const complex leading(-values[m].imag(), values[m].real());
        if (by_azimuth) {
            by_azimuth[m] = leading * (-place.imag() * rise.real());
        }
        if (by_rise) {
            by_rise[m] = leading * (d_is_level ? -place.real()
                                               : height * rise.real() - place.real() * rise.imag());
        }
    }
    if (d_measured) {
        apply_gains(toward.azimuth, values, by_azimuth, by_rise);
    }
}

void response::apply_gains(double azimuth,
                           complex* values,
                           complex* by_azimuth,
                           complex* by_rise) const
{
    cvector gains(elements());
    cvector slopes(elements());
    d_measured->evaluate(azimuth, gains.data(), slopes.data());
    for (int m = 0; m < elements(); ++m) {
        if (by_azimuth) {
            by_azimuth[m] = by_azimuth[m] * gains[m] + values[m] * slopes[m];
        }
        if (by_rise) {
            by_rise[m] *= gains[m];
        }
        values[m] *= gains[m];
    }
}

cvector response::operator()(direction toward) const
{
    cvector values(elements());
    evaluate(toward, values.data());
    return values;
}

} // namespace gr::robustdoa
