#include <gnuradio/robustdoa/antenna_array.h>

#include "core/angles.h"
#include "core/require.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

// Positions typed to the millimetre must still make a line.
constexpr double straightness = 2e-3;

void require_element_count(long elements)
{
    require(elements >= 2 && elements <= max_elements,
            "an array needs 2 to ",
            max_elements,
            " elements, not ",
            elements);
}

void require_distinct(const std::vector<position>& positions_m)
{
    for (size_t m = 0; m < positions_m.size(); ++m) {
        const auto [x, y, z] = positions_m[m];
        require(std::isfinite(x + y + z),
                "element ",
                m,
                " is at (",
                x,
                ", ",
                y,
                ", ",
                z,
                "); give finite metres");
        for (size_t n = 0; n < m; ++n) {
            const position& other = positions_m[n];
            require(std::hypot(x - other[0], y - other[1], z - other[2]) > 1e-9,
                    "elements ",
                    n,
                    " and ",
                    m,
                    " coincide at (",
                    x,
                    ", ",
                    y,
                    ", ",
                    z,
                    ") m; give each element its own position");
        }
    }
}

} // namespace

antenna_array::antenna_array(std::vector<position> positions_m)
    : d_positions_m(std::move(positions_m))
{
    require_element_count(static_cast<long>(d_positions_m.size()));
    require_distinct(d_positions_m);

    position from{};
    position to{};
    for (const position& a : d_positions_m) {
        for (const position& b : d_positions_m) {
            if (const double distance = std::hypot(a[0] - b[0], a[1] - b[1]);
                distance > d_aperture_m) {
                d_aperture_m = distance;
                from = a;
                to = b;
            }
        }
    }
    require(d_aperture_m > 1e-9,
            "all ",
            elements(),
            " elements are stacked above one point, which gives no azimuth; "
            "spread them in x (forward) or y (left)");

    const double along_x = (to[0] - from[0]) / d_aperture_m;
    const double along_y = (to[1] - from[1]) / d_aperture_m;
    d_is_linear = std::all_of(d_positions_m.begin(), d_positions_m.end(), [&](const position& p) {
        const double off_line = (p[0] - from[0]) * along_y - (p[1] - from[1]) * along_x;
        return std::abs(off_line) <= straightness * d_aperture_m;
    });
    if (d_is_linear) {
        // Of the two broadsides, the one that faces forward; the right-hand one for a line along x.
        double broadside_deg =
            std::abs(along_y) < straightness ? 90 : degrees(std::atan(along_x / along_y));
        if (std::abs(along_x) < straightness) {
            broadside_deg = 0;
        }
        d_default_sector_deg = { broadside_deg - 90, broadside_deg + 90 };
    }
}

antenna_array antenna_array::linear(int elements, double spacing_m)
{
    require_element_count(elements);
    require(spacing_m > 0 && std::isfinite(spacing_m),
            "spacing_m must be a positive number of metres, not ",
            spacing_m);
    std::vector<position> positions_m(elements);
    for (int m = 0; m < elements; ++m) {
        positions_m[m] = { 0, ((elements - 1) / 2.0 - m) * spacing_m, 0 };
    }
    return antenna_array(std::move(positions_m));
}

antenna_array antenna_array::circular(int elements, double radius_m)
{
    require_element_count(elements);
    require(radius_m > 0 && std::isfinite(radius_m),
            "radius_m must be a positive number of metres, not ",
            radius_m);
    std::vector<position> positions_m(elements);
    for (int m = 0; m < elements; ++m) {
        const double azimuth = 2 * pi * m / elements;
        positions_m[m] = { radius_m * std::cos(azimuth), -radius_m * std::sin(azimuth), 0 };
    }
    return antenna_array(std::move(positions_m));
}

} // namespace gr::robustdoa
