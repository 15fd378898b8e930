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

dictionary::dictionary(const antenna_array& array,
                       double frequency_hz,
                       sector sector_deg,
                       double step_deg)
    : d_positions_rad(array.elements(), 2), d_sector_deg(sector_deg),
      d_is_full_circle(sector_deg.second - sector_deg.first > 360 - rounding)
{
    for (int m = 0; m < array.elements(); ++m) {
        d_positions_rad.row(m) << array.positions_m()[m][0], array.positions_m()[m][1];
    }
    // About the centroid a response is orthogonal to its slope, and Algorithm 2 converges fastest.
    d_positions_rad.rowwise() -= d_positions_rad.colwise().mean().eval();
    d_positions_rad *= 2 * pi * frequency_hz / speed_of_light_m_per_s;

    const double span_deg = sector_deg.second - sector_deg.first;
    const int steps = std::max(1, static_cast<int>(std::ceil(span_deg / step_deg - rounding)));
    for (int n = 0; n < steps + (d_is_full_circle ? 0 : 1); ++n) {
        d_grid_deg.push_back(sector_deg.first + span_deg * n / steps);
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
    Eigen::MatrixXcd columns(d_positions_rad.rows(), azimuths_deg.size());
    const double modulus = 1 / std::sqrt(columns.rows());
    for (Eigen::Index k = 0; k < columns.cols(); ++k) {
        const double azimuth = radians(azimuths_deg[k]);
        const Eigen::Vector2d toward_source(std::cos(azimuth), -std::sin(azimuth));
        for (Eigen::Index m = 0; m < columns.rows(); ++m) {
            columns(m, k) = std::polar(modulus, d_positions_rad.row(m).dot(toward_source));
        }
    }
    return columns;
}

Eigen::MatrixXcd dictionary::slopes(const std::vector<double>& azimuths_deg) const
{
    Eigen::MatrixXcd columns = responses(azimuths_deg);
    for (Eigen::Index k = 0; k < columns.cols(); ++k) {
        const double azimuth = radians(azimuths_deg[k]);
        const Eigen::Vector2d turn(-std::sin(azimuth), -std::cos(azimuth));
        for (Eigen::Index m = 0; m < columns.rows(); ++m) {
            columns(m, k) *= std::complex<double>(0, radians(d_positions_rad.row(m).dot(turn)));
        }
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
