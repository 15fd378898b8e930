#pragma once

#include <cmath>

namespace gr::robustdoa
{

constexpr double pi = 3.14159265358979323846;

constexpr double radians(double angle_deg) { return angle_deg * (pi / 180); }
constexpr double degrees(double angle_rad) { return angle_rad * (180 / pi); }

//! The same direction in [0, 360).
inline double wrap_deg(double azimuth_deg)
{
    const double wrapped = azimuth_deg - 360 * std::floor(azimuth_deg / 360);
    return wrapped < 360 ? wrapped : 0;
}

} // namespace gr::robustdoa
