#include "core/array/manifold.h"

#include "core/algebra/angles.h"
#include "core/array/coupling.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr double finest_points_per_deg = 10;
constexpr double rounding = 1e-6;

} // namespace

manifold::manifold(const antenna_array& array, double frequency_hz, sector sector_deg)
    : d_response(array, frequency_hz), d_coupling(coupling_modes(d_response)),
      d_sector_deg(sector_deg), d_lowest(radians(sector_deg.first)),
      d_highest(radians(sector_deg.second)),
      d_is_full_circle(sector_deg.second - sector_deg.first > 360 - rounding)
{
    const double width_deg = sector_deg.second - sector_deg.first;
    const double points_per_deg =
        std::min(std::ceil(1 / degrees(d_response.small_turn())), finest_points_per_deg);
    const int steps =
        std::max(2, static_cast<int>(std::ceil(width_deg * points_per_deg - rounding)));
    d_grid_deg.resize(d_is_full_circle ? steps : steps + 1);
    d_table = grid_table(array.elements(), d_grid_deg.size());
    for (int point = 0; point < grid_size(); ++point) {
        d_grid_deg[point] = sector_deg.first + width_deg * point / steps;
        d_table.set(point, d_response({ radians(d_grid_deg[point]) }).data());
    }
}

direction manifold::start_at(int point) const
{
    const double azimuth = radians(d_grid_deg[point]);
    const double margin = radians(d_grid_deg[1] - d_grid_deg[0]) / 2;
    return { d_is_full_circle ? azimuth
                              : std::clamp(azimuth, d_lowest + margin, d_highest - margin) };
}

direction manifold::confine(direction toward) const
{
    if (!d_is_full_circle) {
        toward.azimuth = std::clamp(toward.azimuth, d_lowest, d_highest);
    }
    return toward;
}

} // namespace gr::robustdoa
