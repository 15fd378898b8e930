#include "core/locate/independence.h"

namespace gr::robustdoa
{
namespace
{

//! The squared correlation of unrelated narrowband signals, with some ten beats in a window.
constexpr double chance_correlation = 0.1;

//! With this tail, a fully coherent pair costs 5 nats.
constexpr double tail_freedom = 2;

} // namespace

void independence::weigh(const cmatrix& correlations, const rmatrix& leaks)
{
    d_correlations = correlations;
    d_roots.setZero(correlations.rows(), correlations.cols());
    d_log_ratio = 0;
    for (int i = 0; i < correlations.rows(); ++i) {
        for (int j = 0; j < i; ++j) {
            const double first = correlations(i, i).real();
            const double second = correlations(j, j).real();
            const double spread =
                tail_freedom * (chance_correlation * first * second + leaks(j, i) * first * first +
                                leaks(i, j) * second * second) +
                std::numeric_limits<double>::min();
            const double square = std::norm(correlations(i, j));
            d_log_ratio += std::log1p(tail_freedom * (first - second) * (first - second) / spread) -
                           (tail_freedom + 1) * std::log1p(square / spread);
            d_roots(i, j) = std::sqrt((tail_freedom + 1) / (spread + square));
        }
    }
}

double independence::cost(const cmatrix& correlations) const
{
    return correlations.cwiseProduct(d_roots).squaredNorm();
}

void independence::set_slope(int parameter, int parameters, const cmatrix& change)
{
    const Eigen::Index waves = change.rows();
    d_slopes.resize(waves * (waves - 1) / 2, parameters + 1);
    multiply(change, d_correlations, d_half);
    for (int i = 0, pair = 0; i < waves; ++i) {
        for (int j = 0; j < i; ++j, ++pair) {
            d_slopes(pair, parameter) = d_roots(i, j) * (d_half(i, j) + std::conj(d_half(j, i)));
            d_slopes(pair, parameters) = d_roots(i, j) * d_correlations(i, j);
        }
    }
}

void independence::add_to(rmatrix& hessian, Eigen::VectorXd& descent) const
{
    for (int p = 0; p < descent.size(); ++p) {
        descent[p] += 2 * dot(d_slopes, p, d_slopes, descent.size()).real();
        for (int q = 0; q <= p; ++q) {
            hessian(p, q) += 2 * dot(d_slopes, p, d_slopes, q).real();
        }
    }
}

} // namespace gr::robustdoa
