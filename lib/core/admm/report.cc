#include "core/admm/report.h"

#include "core/source_lists.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{
namespace
{

constexpr double spectrum_floor = 1e-6;

std::vector<double>::const_iterator nearest(const std::vector<double>& azimuths_deg, double to_deg)
{
    return std::min_element(azimuths_deg.begin(), azimuths_deg.end(), [&](double a, double b) {
        return std::abs(std::remainder(a - to_deg, 360)) <
               std::abs(std::remainder(b - to_deg, 360));
    });
}

} // namespace

void report_admm(const admm_solution& solution,
                 const std::vector<double>& grid_deg,
                 doa_result& result)
{
    std::vector<double> unclaimed = solution.azimuths_deg;
    const std::size_t sources = std::min(unclaimed.size(), result.azimuths_deg.size());
    for (std::size_t k = 0; k < sources; ++k) {
        const auto match = nearest(unclaimed, result.azimuths_deg[k]);
        result.sigmas_deg[k] =
            std::hypot(result.sigmas_deg[k], std::remainder(*match - result.azimuths_deg[k], 360));
        result.azimuths_deg[k] = *match;
        unclaimed.erase(match);
    }
    keep_sources(result, sources);
    result.status = sources > 0 ? doa_status::ok : doa_status::no_signal;
    result.outlier_fraction = solution.outlier_fraction;
    result.converged = solution.converged;

    const double peak = *std::max_element(solution.row_powers.begin(), solution.row_powers.end());
    for (std::size_t point = 0; point < grid_deg.size(); ++point) {
        const double power = solution.row_powers[nearest(solution.grid_deg, grid_deg[point]) -
                                                 solution.grid_deg.begin()];
        result.spectrum_db[point] = static_cast<float>(
            10 * std::log10(peak > 0 ? std::max(power / peak, spectrum_floor) : 1));
    }
}

} // namespace gr::robustdoa
