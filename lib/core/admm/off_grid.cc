#include "core/admm/off_grid.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::robustdoa::admm
{
namespace
{

using Eigen::MatrixXcd;
using Eigen::VectorXd;
using azimuths = std::vector<double>;

constexpr int max_refinements = 500;
constexpr std::size_t pair_starts = 4;
constexpr double longest_step_deg = 2; // the Taylor expansion holds only nearby
constexpr double shortest_step_deg = 1e-6;
constexpr double loading = 1e-10;     // keeps coincident azimuths solvable
constexpr double clear_margin = 1e-3; // of the misfit, by which a later start must win

// The matrices are too small to repay Eigen's blocked product, in run time or compile time.
MatrixXcd product(const MatrixXcd& left, const MatrixXcd& right) { return left.lazyProduct(right); }

//! The least-squares fit X = A^+ (Y - O) of sources at given azimuths.
struct source_fit {
    source_fit(const dictionary& grid, const MatrixXcd& covariance, azimuths at_deg)
        : azimuths_deg(std::move(at_deg))
    {
        const MatrixXcd a = grid.responses(azimuths_deg);
        MatrixXcd gram = product(a.adjoint(), a);
        gram.diagonal().array() += loading;
        const MatrixXcd inverse = gram.ldlt().solve(MatrixXcd(a.adjoint()));
        const MatrixXcd with_samples = product(inverse, covariance);
        complement = MatrixXcd::Identity(a.rows(), a.rows()) - product(a, inverse);
        signal_covariance = product(with_samples, inverse.adjoint());
        with_residual = product(with_samples, complement);
        misfit = complement.cwiseProduct(covariance.transpose()).sum().real();
    }

    azimuths azimuths_deg;
    MatrixXcd complement;        //!< I - A A^+
    MatrixXcd signal_covariance; //!< X X^H
    MatrixXcd with_residual;     //!< X H^H
    double misfit;               //!< the squared norm of H
};

//! The real gaps that minimise eq. 24.
VectorXd gaps_deg(const dictionary& grid, const source_fit& fit)
{
    const MatrixXcd b = grid.slopes(fit.azimuths_deg);
    Eigen::MatrixXd g =
        product(b.adjoint(), b).cwiseProduct(fit.signal_covariance.transpose()).real();
    g.diagonal() *= 1 + loading;
    const VectorXd z = product(fit.with_residual, b).diagonal().real();
    return g.ldlt().solve(z);
}

//! Algorithm 2.
source_fit
refine(const dictionary& grid, const MatrixXcd& covariance, azimuths start_deg, double tolerance)
{
    for (double& azimuth_deg : start_deg) {
        azimuth_deg = grid.confine(azimuth_deg);
    }
    source_fit fit(grid, covariance, std::move(start_deg));
    VectorXd gaps = gaps_deg(grid, fit);
    double reach_deg = longest_step_deg;
    for (int i = 0; i < max_refinements; ++i) {
        const VectorXd step = gaps.cwiseMin(reach_deg).cwiseMax(-reach_deg);
        const double length_deg = step.cwiseAbs().maxCoeff();
        if (!gaps.allFinite() || length_deg < shortest_step_deg) {
            break;
        }
        azimuths moved_deg = fit.azimuths_deg;
        for (std::size_t k = 0; k < moved_deg.size(); ++k) {
            moved_deg[k] = grid.confine(moved_deg[k] + step[k]);
        }
        source_fit moved(grid, covariance, std::move(moved_deg));
        if (moved.misfit > fit.misfit) {
            reach_deg = length_deg / 2;
            continue;
        }
        fit = std::move(moved);
        const VectorXd previous = gaps;
        gaps = gaps_deg(grid, fit);
        if ((gaps - previous).norm() < tolerance * previous.norm()) {
            break;
        }
    }
    return fit;
}

//! The grid point that explains most of the covariance that \p complement lets through.
double
best_addition_deg(const dictionary& grid, const MatrixXcd& covariance, const MatrixXcd& complement)
{
    const MatrixXcd novel = product(complement, grid.atoms());
    const Eigen::RowVectorXd explained =
        novel.conjugate().cwiseProduct(product(covariance, novel)).colwise().sum().real();
    Eigen::Index best = 0;
    (explained.array() / (novel.colwise().squaredNorm().array() + loading)).maxCoeff(&best);
    return grid.grid_deg()[best];
}

//! Refines a start, adding the sources that it lacks one by one.
source_fit complete(const dictionary& grid,
                    const MatrixXcd& covariance,
                    azimuths start_deg,
                    std::size_t sources,
                    double tolerance)
{
    if (start_deg.empty()) {
        const MatrixXcd everything = MatrixXcd::Identity(covariance.rows(), covariance.rows());
        start_deg.push_back(best_addition_deg(grid, covariance, everything));
    }
    source_fit fit = refine(grid, covariance, start_deg, tolerance);
    while (fit.azimuths_deg.size() < sources) {
        start_deg = fit.azimuths_deg;
        start_deg.push_back(best_addition_deg(grid, covariance, fit.complement));
        fit = refine(grid, covariance, start_deg, tolerance);
    }
    return fit;
}

//! Where the largest positive powers are, at most \p count of them, largest first.
std::vector<std::size_t> largest(const std::vector<double>& powers, std::size_t count)
{
    std::vector<std::size_t> order;
    for (std::size_t n = 0; n < powers.size(); ++n) {
        if (powers[n] > 0) {
            order.push_back(n);
        }
    }
    std::stable_sort(
        order.begin(), order.end(), [&](auto a, auto b) { return powers[a] > powers[b]; });
    order.resize(std::min(count, order.size()));
    return order;
}

azimuths pick(const azimuths& azimuths_deg, const std::vector<std::size_t>& indices)
{
    azimuths picked_deg(indices.size());
    std::transform(indices.begin(), indices.end(), picked_deg.begin(), [&](std::size_t n) {
        return azimuths_deg[n];
    });
    return picked_deg;
}

//! The powers, with zero wherever a neighbour is higher.
std::vector<double> peaks(const std::vector<double>& powers, bool wraps)
{
    const std::size_t size = powers.size();
    std::vector<double> kept = powers;
    for (std::size_t n = 0; n < (wraps ? size : size - 1); ++n) {
        const std::size_t next = (n + 1) % size;
        kept[powers[n] < powers[next] ? n : next] = 0;
    }
    return kept;
}

//! The few distinct pairs of grid points that explain most of the covariance.
std::vector<azimuths> best_pairs(const dictionary& grid, const MatrixXcd& covariance)
{
    const MatrixXcd& a = grid.atoms();
    const MatrixXcd weighted = product(covariance, a);
    const Eigen::RowVectorXd alone = a.conjugate().cwiseProduct(weighted).colwise().sum().real();
    std::vector<double> explained(a.cols());
    std::vector<std::size_t> partners(a.cols());
    for (Eigen::Index i = 0; i < a.cols(); ++i) {
        for (Eigen::Index j = 0; j < i; ++j) {
            const std::complex<double> overlap = a.col(i).dot(a.col(j));
            const double shared = (std::conj(overlap) * a.col(i).dot(weighted.col(j))).real();
            const double together =
                (alone[i] + alone[j] - 2 * shared) / (1 + loading - std::norm(overlap));
            if (together > explained[i]) {
                explained[i] = together;
                partners[i] = j;
            }
        }
    }
    std::vector<azimuths> pairs_deg;
    for (const std::size_t i : largest(peaks(explained, false), pair_starts)) {
        pairs_deg.push_back(pick(grid.grid_deg(), { i, partners[i] }));
    }
    return pairs_deg;
}

} // namespace

std::vector<double> solve_off_grid(const dictionary& grid,
                                   const std::vector<double>& row_powers,
                                   const MatrixXcd& covariance,
                                   std::size_t sources,
                                   double tolerance)
{
    const azimuths rows_deg = pick(grid.grid_deg(), largest(row_powers, sources));
    source_fit best = complete(grid, covariance, rows_deg, sources, tolerance);
    // The paper's start, the largest rows, resolves close sources. But a strong source between two
    // grid points can hold two of those rows and a weak one none, and on a small array coherent
    // sources can fill the wrong rows. So other starts compete with it.
    if (sources > 1) {
        std::vector<azimuths> starts_deg = best_pairs(grid, covariance);
        starts_deg.push_back(
            pick(grid.grid_deg(), largest(peaks(row_powers, grid.is_full_circle()), sources)));
        for (const azimuths& start_deg : starts_deg) {
            source_fit rival = complete(grid, covariance, start_deg, sources, tolerance);
            if (rival.misfit < (1 - clear_margin) * best.misfit) {
                best = std::move(rival);
            }
        }
    }
    std::vector<double> powers(sources);
    for (std::size_t k = 0; k < sources; ++k) {
        powers[k] = std::max(best.signal_covariance(k, k).real(), loading);
    }
    return pick(best.azimuths_deg, largest(powers, sources));
}

} // namespace gr::robustdoa::admm
