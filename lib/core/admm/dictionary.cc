#include "core/admm/dictionary.h"

#include "core/algebra/angles.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::robustdoa::admm
{
namespace
{

constexpr double rounding = 1e-9;

// A line's response has no slope at end-fire, so a refinement that reached it could never leave.
constexpr double edge_margin_deg = 1e-3;

} // namespace

dictionary::dictionary(const view& array, double step_deg)
    : d_array(array), d_sector_deg(array.whole().sector_deg()),
      d_is_full_circle(array.whole().is_full_circle())
{
    const double span_deg = d_sector_deg.second - d_sector_deg.first;
    const int steps = std::max(1, static_cast<int>(std::ceil(span_deg / step_deg - rounding)));
    for (int n = 0; n < steps + (d_is_full_circle ? 0 : 1); ++n) {
        d_grid_deg.push_back(d_sector_deg.first + span_deg * n / steps);
    }
    d_atoms = responses(d_grid_deg);
}

double dictionary::squared_norm() const
{
    const Eigen::MatrixXcd gram = d_atoms.lazyProduct(d_atoms.adjoint());
    return gram.selfadjointView<Eigen::Lower>().operatorNorm();
}

Eigen::MatrixXcd dictionary::responses(const std::vector<double>& azimuths_deg) const
{
    return evaluate(azimuths_deg, false);
}

Eigen::MatrixXcd dictionary::slopes(const std::vector<double>& azimuths_deg) const
{
    return evaluate(azimuths_deg, true);
}

Eigen::MatrixXcd dictionary::evaluate(const std::vector<double>& azimuths_deg, bool slopes) const
{
    Eigen::MatrixXcd columns(d_array.channels(), azimuths_deg.size());
    cvector slope;
    for (Eigen::Index k = 0; k < columns.cols(); ++k) {
        const cvector value = d_array({ radians(azimuths_deg[k]) }, &slope);
        // A change of scale or common phase is X's to make. Without it Algorithm 2 converges
        // fastest.
        slope -= value * (value.dot(slope) / value.squaredNorm());
        columns.col(k) = (slopes ? cvector(radians(1) * slope) : value) / value.norm();
    }
    return columns;
}

double dictionary::confine(double azimuth_deg) const
{
    const auto [lowest, highest] = d_sector_deg;
    if (d_is_full_circle) {
        return lowest + wrap_deg(azimuth_deg - lowest);
    }
    const double margin = std::min(edge_margin_deg, (highest - lowest) / 4);
    return std::clamp(azimuth_deg, lowest + margin, highest - margin);
}

} // namespace gr::robustdoa::admm
