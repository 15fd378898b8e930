#include "core/admm/solver.h"

#include "core/admm/off_grid.h"
#include "core/admm/on_grid.h"
#include "core/algebra/matrix.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{
namespace
{

// The median modulus in the paper's scene, for which its constants were chosen.
constexpr double paper_level = 1.5;

// Far beyond the paper's impulses, after scaling. X starts as A^H Y and sheds an impulse at a
// fixed rate, so one huge sample would otherwise take up every iteration.
constexpr double certain_outlier = 50;

constexpr double finest_grid_deg = 0.1;
constexpr double coarsest_grid_deg = 30;

// The kernels square these constants and their ratios in single precision.
constexpr double least_constant = 1e-6;
constexpr double greatest_constant = 1e6;

void require_between(const char* name, double value, double least, double greatest)
{
    require(value >= least && value <= greatest,
            "admm's ",
            name,
            " must be from ",
            least,
            " to ",
            greatest,
            ", not ",
            value);
}

//! The median modulus of the finite, non-zero samples; 0 if there are none.
double robust_level(const std::complex<float>* const* channels, int elements, std::size_t snapshots)
{
    std::vector<double> powers;
    powers.reserve(elements * snapshots);
    for (int m = 0; m < elements; ++m) {
        for (std::size_t t = 0; t < snapshots; ++t) {
            const double power = std::norm(complex(channels[m][t]));
            if (power > 0 && std::isfinite(power)) {
                powers.push_back(power);
            }
        }
    }
    if (powers.empty()) {
        return 0;
    }
    const auto middle = powers.begin() + powers.size() / 2;
    std::nth_element(powers.begin(), middle, powers.end());
    return std::sqrt(*middle);
}

//! Scales the samples into Y. A known outlier stays 0 and untrusted, so the model fills it in.
void load(const std::complex<float>* const* channels, double scale, admm::split& parts)
{
    for (std::size_t m = 0; m < parts.samples.rows(); ++m) {
        for (std::size_t t = 0; t < parts.samples.columns(); ++t) {
            const complex sample = scale * complex(channels[m][t]);
            if (std::norm(sample) < certain_outlier * certain_outlier) {
                parts.samples.set(m, t, std::complex<float>(sample));
                parts.trust.set(m, t, 1);
            }
        }
    }
}

bool is_outlier(const admm::split& parts, std::size_t m, std::size_t t)
{
    return parts.outliers.at(m, t) != 0.0F || parts.trust.at(m, t) == 0.0F;
}

complex cleaned_sample(const admm::split& parts, std::size_t m, std::size_t t)
{
    return parts.samples.at(m, t) - parts.outliers.at(m, t);
}

Eigen::MatrixXcd cleaned_covariance(const admm::split& parts)
{
    const std::size_t elements = parts.samples.rows();
    Eigen::MatrixXcd covariance = Eigen::MatrixXcd::Zero(elements, elements);
    Eigen::VectorXcd snapshot(elements);
    for (std::size_t t = 0; t < parts.samples.columns(); ++t) {
        for (std::size_t m = 0; m < elements; ++m) {
            snapshot[m] = cleaned_sample(parts, m, t);
        }
        covariance += snapshot.lazyProduct(snapshot.adjoint());
    }
    return covariance;
}

double outlier_fraction(const admm::split& parts)
{
    double count = 0;
    for (std::size_t m = 0; m < parts.samples.rows(); ++m) {
        for (std::size_t t = 0; t < parts.samples.columns(); ++t) {
            count += is_outlier(parts, m, t);
        }
    }
    return count / (parts.samples.rows() * parts.samples.columns());
}

//! Y - O in the input's units. Samples that are no outliers pass through bit for bit.
void store_cleaned(const admm::split& parts,
                   double scale,
                   const std::complex<float>* const* channels,
                   std::complex<float>* const* cleaned)
{
    for (std::size_t m = 0; m < parts.samples.rows(); ++m) {
        for (std::size_t t = 0; t < parts.samples.columns(); ++t) {
            cleaned[m][t] = is_outlier(parts, m, t)
                                ? std::complex<float>(cleaned_sample(parts, m, t) / scale)
                                : channels[m][t];
        }
    }
}

} // namespace

void validate(const admm_options& options)
{
    for (const auto& [name, value] : { std::pair{ "lambda1", options.lambda1 },
                                       { "lambda2", options.lambda2 },
                                       { "mlc_lambda", options.mlc_lambda },
                                       { "mlc_gamma", options.mlc_gamma },
                                       { "mlc_eta", options.mlc_eta },
                                       { "rho", options.rho } }) {
        require_between(name, value, least_constant, greatest_constant);
    }
    require(options.beta >= 0 && options.beta < 1,
            "admm's beta must be below 1, or 0 to derive it from the array, not ",
            options.beta);
    require_between("grid_step_deg", options.grid_step_deg, finest_grid_deg, coarsest_grid_deg);
    require_between("tolerance", options.tolerance, 0, 1);
    require(options.max_iterations >= 1,
            "admm's max_iterations must be at least 1, not ",
            options.max_iterations);
}

void validate(const admm_options& options, const view& array)
{
    validate(options);
    const admm::dictionary grid(array, options.grid_step_deg);
    const double limit = 1 / grid.squared_norm();
    require(options.beta < limit,
            "admm's beta of ",
            options.beta,
            " is too long a step for this array and grid; give less than ",
            limit,
            ", or 0 to derive it");
}

admm_solution solve_admm(const view& array,
                         int sources,
                         const admm_options& options,
                         const std::complex<float>* const* channels,
                         std::size_t snapshots,
                         std::complex<float>* const* cleaned)
{
    const admm::dictionary grid(array, options.grid_step_deg);
    const double level = robust_level(channels, array.channels(), snapshots);
    const double scale = level > 0 ? paper_level / level : 1;
    admm::split parts(array.channels(), snapshots);
    load(channels, scale, parts);

    admm::on_grid_solution on_grid = admm::solve_on_grid(grid, options, parts);

    admm_solution solution;
    if (sources > 0 && level > 0) {
        solution.azimuths_deg = admm::solve_off_grid(
            grid, on_grid.row_powers, cleaned_covariance(parts), sources, options.tolerance);
    }
    solution.grid_deg = grid.grid_deg();
    solution.row_powers = std::move(on_grid.row_powers);
    solution.outlier_fraction = outlier_fraction(parts);
    solution.iterations = on_grid.iterations;
    solution.converged = on_grid.converged;
    if (cleaned) {
        store_cleaned(parts, scale, channels, cleaned);
    }
    return solution;
}

} // namespace gr::robustdoa
