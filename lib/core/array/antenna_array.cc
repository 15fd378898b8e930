#include <gnuradio/robustdoa/antenna_array.h>

#include "core/algebra/angles.h"
#include "core/array/geometry.h"
#include "core/array/response.h"
#include "core/require.h"

namespace gr::robustdoa
{
namespace
{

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

    const auto [along_x, along_y, length_m] = longest_baseline(d_positions_m);
    d_aperture_m = length_m;
    require(d_aperture_m > 1e-9,
            "all ",
            elements(),
            " elements are stacked above one point, which gives no azimuth; "
            "spread them in x (forward) or y (left)");

    d_is_level = robustdoa::is_level(d_positions_m);
    d_is_linear = !spans_a_plane(d_positions_m);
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

antenna_array antenna_array::with_response(measured_response measured) const
{
    measured.validate(elements());
    antenna_array changed = *this;
    changed.d_measured = std::make_shared<const measured_response>(std::move(measured));
    return changed;
}

std::vector<complex> antenna_array::steering(const std::vector<double>& azimuths_deg,
                                             const std::vector<double>& elevations_deg,
                                             double frequency_hz) const
{
    require(azimuths_deg.size() == elevations_deg.size(), "give one elevation for each azimuth");
    const response waves(*this, frequency_hz, response::phase_centre::origin);
    std::vector<complex> values(azimuths_deg.size() * elements());
    for (std::size_t k = 0; k < azimuths_deg.size(); ++k) {
        waves.evaluate({ radians(azimuths_deg[k]), radians(elevations_deg[k]) },
                       &values[k * elements()]);
    }
    return values;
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
