#include "core/locate/bearing_fit.h"

namespace gr::robustdoa
{
namespace
{

//! A wave with less than this share of its response outside the others' span is a duplicate.
constexpr double least_novelty = 1e-4;

constexpr int max_steps = 30;

//! A step that promises less than this share of the misfit is far inside the error bars.
constexpr double negligible_gain = 1e-5;

rvector newton_step(const bearing_fit& fit, double damping)
{
    rmatrix system = fit.curvature;
    const double floor = 1e-12 * system.diagonal().cwiseAbs().maxCoeff();
    system.diagonal() =
        system.diagonal().cwiseAbs() * (1 + damping) + rvector::Constant(fit.sources(), floor);
    if (!invert(system)) { // a wave without power has no curvature to speak of
        return fit.descent.array() /
               (fit.curvature.diagonal().array().abs() * (1 + damping) + floor + 1e-300);
    }
    return system.lazyProduct(fit.descent);
}

} // namespace

bearing_fit::bearing_fit(const manifold& array, const cmatrix& target, const rvector& at)
    : azimuths(at)
{
    cmatrix slope;
    response = array.response(azimuths, &slope);
    cmatrix gram = adjoint_times(response, response);
    if (!invert(gram, least_novelty)) {
        dual.setZero(response.rows(), response.cols()); // passes nothing, so explains nothing
        return;
    }
    dual = times(response, gram);
    slope -= times(response, adjoint_times(dual, slope));
    const cmatrix passed = times(target, dual);
    misfit = target.trace().real() - response.conjugate().cwiseProduct(passed).sum().real();
    descent = 2 * passed.conjugate().cwiseProduct(slope).colwise().sum().real().transpose();
    curvature =
        2 *
        adjoint_times(slope, slope).cwiseProduct(adjoint_times(dual, passed).transpose()).real();
}

cmatrix bearing_fit::wave_covariance(const cmatrix& covariance) const
{
    return adjoint_times(dual, times(covariance, dual));
}

cmatrix bearing_fit::remainder(const cmatrix& matrix) const
{
    if (sources() == 0) {
        return matrix;
    }
    const cmatrix half = matrix - times_adjoint(times(matrix, dual), response);
    return half - times(response, adjoint_times(dual, half));
}

bearing_fit refine(const manifold& array, const cmatrix& target, const rvector& start)
{
    bearing_fit best(array, target, start);
    const double rounding = 1e-14 * std::abs(target.trace().real());
    double damping = 0;
    for (int steps = 0; steps < max_steps && std::isfinite(best.misfit); ++steps) {
        rvector step = newton_step(best, damping);
        for (int k = 0; k < step.size(); ++k) {
            const double turn = std::clamp(step[k], -array.small_turn(), array.small_turn());
            step[k] = array.confine(best.azimuths[k] + turn) - best.azimuths[k];
        }
        if (step.cwiseProduct(best.descent).cwiseAbs().sum() <=
            negligible_gain * std::abs(best.misfit) + rounding) {
            break;
        }
        const bearing_fit trial(array, target, best.azimuths + step);
        if (trial.misfit < best.misfit) {
            best = trial;
            damping /= 10;
        } else {
            damping = std::max(10 * damping, 0.3);
        }
    }
    return best;
}

} // namespace gr::robustdoa
