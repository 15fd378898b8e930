#include "core/admm/on_grid.h"

#include <cmath>
#include <numeric>

namespace gr::robustdoa::admm
{
namespace
{

// The paper's scene, for which its constants were chosen: 30 snapshots, and a step of 0.03 on a
// dictionary whose squared norm is 25.623.
constexpr double paper_snapshots = 30;
constexpr double paper_relative_step = 0.03 * 25.623;

//! X, and its linearised proximal step (eq. 17).
class signal_rows
{
public:
    //! Starts from X = A^H Y, and leaves A X in the fit.
    signal_rows(const dictionary& grid, const kernels& loops, split& parts)
        : d_loops(loops), d_atoms(grid.atoms().cast<std::complex<float>>()),
          d_rows(d_atoms.cols(), parts.samples.columns()), d_moved(1, parts.samples.columns()),
          d_powers(d_atoms.cols()), d_slack(d_atoms.cols())
    {
        for (std::size_t n = 0; n < d_powers.size(); ++n) {
            d_powers[n] = loops.move_row(d_rows.row(n), 1, atom(n), parts.samples, d_moved.row(0));
            loops.accept_row(d_moved.row(0), 1, atom(n), d_rows.row(n), parts.fit);
        }
    }

    const std::vector<double>& powers() const { return d_powers; }
    double norm() const
    {
        return std::sqrt(std::accumulate(d_powers.begin(), d_powers.end(), 0.0));
    }

    /*!
     * \brief Updates X and the fit, and returns the norm of the change in X.
     * \param drift the norm of the residual's change since the last step
     */
    double step(double beta, double threshold, double drift, split& parts)
    {
        parts.fit.clear();
        double change = 0;
        for (std::size_t n = 0; n < d_powers.size(); ++n) {
            // An atom has unit norm, so a zero row that fell short of the threshold stays zero
            // until the residual has drifted by the shortfall. Most rows are skipped this way.
            d_slack[n] -= beta * drift;
            if (d_slack[n] > 0) {
                continue;
            }
            float* const row = d_rows.row(n);
            const double power =
                d_loops.move_row(row, -beta, atom(n), parts.residual, d_moved.row(0));
            const double factor = row_shrinkage(std::sqrt(power), threshold);
            if (factor > 0 || d_powers[n] > 0) {
                change += d_loops.accept_row(d_moved.row(0), factor, atom(n), row, parts.fit);
                d_powers[n] = factor * factor * power;
            } else {
                d_slack[n] = threshold - std::sqrt(power);
            }
        }
        return std::sqrt(change);
    }

private:
    const std::complex<float>* atom(std::size_t n) const { return d_atoms.col(n).data(); }

    const kernels& d_loops;
    Eigen::MatrixXcf d_atoms;
    planar_matrix d_rows;
    planar_matrix d_moved;
    std::vector<double> d_powers;
    std::vector<double> d_slack;
};

} // namespace

on_grid_solution solve_on_grid(const dictionary& grid,
                               const admm_options& options,
                               split& parts,
                               const kernels& loops)
{
    // A source's row grows with the root of the number of snapshots, so its penalty must too.
    const double snapshots = parts.samples.columns();
    const double lambda1 = options.lambda1 * std::sqrt(snapshots / paper_snapshots);
    const double beta = options.beta > 0 ? options.beta : paper_relative_step / grid.squared_norm();
    const outlier_constants constants{ { options.mlc_lambda, options.mlc_gamma, options.mlc_eta },
                                       options.lambda2,
                                       options.rho };

    signal_rows signal(grid, loops, parts);
    parts.outliers.assign(parts.samples);
    parts.residual.assign(parts.fit);

    on_grid_solution solution;
    double drift = 0;
    while (solution.iterations < options.max_iterations && !solution.converged) {
        const double size = signal.norm();
        const double change = signal.step(beta, lambda1 * beta / options.rho, drift, parts);
        drift = std::sqrt(loops.update_split(constants, parts));
        ++solution.iterations;
        // An empty X has no relative change, and may yet fill while the residual moves.
        solution.converged = size + change > 0 ? change < options.tolerance * size
                                               : drift < options.tolerance * std::sqrt(snapshots);
    }
    solution.row_powers = signal.powers();
    return solution;
}

} // namespace gr::robustdoa::admm
