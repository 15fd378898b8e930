#include "core/locate/array_error.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::robustdoa
{
namespace
{

//! The prior's range, as shares of a signal's power: from 0.06 degrees of phase to no likeness.
constexpr double least_error = 1e-6;
constexpr double greatest_error = 1;

//! A degree of phase: about the best that calibrating a receiver gives.
constexpr double least_real_error = 3e-4;

//! With this quantile of the error's posterior in the error bars, 1.96 of them match Student's t at
//! 95% to within 1.5% for 3 degrees of freedom or more, and hold 90% for one.
constexpr double cautious_quantile = 0.75;

//! The prior probability of no error at all. It just exceeds that quantile, so that an error bar
//! widens only on evidence.
constexpr double flawless = 0.8;

//! In standard deviations of the residuals' chi-square. Going on to other models costs only time.
constexpr double chance_deviations = 3;

constexpr int scoring_steps = 3;
constexpr int quadrature_nodes = 17;

//! A float holds no smaller weight.
constexpr double least_log_weight = -80;

//! The geometric mean of the whole numbers from \p fewest up to, but not including, \p most.
double typical_dimensions(int most, int fewest)
{
    static const auto table = [] {
        rmatrix means(max_elements + 1, max_elements + 1);
        for (int high = 2; high <= max_elements; ++high) {
            for (int low = 1; low < high; ++low) {
                means(high, low) =
                    std::exp((log_factorial(high - 1) - log_factorial(low - 1)) / (high - low));
            }
        }
        return means;
    }();
    return table(most, fewest);
}

// The density of a unit vector about the span is exp(-square / variance) over Kummer's function.
// This form of that has the right limit at either end, and is within half a nat between.
template <typename Errors, typename Log>
Errors log_ratios(const residuals& left, const Errors& errors, double dimensions, const Log& log)
{
    Errors sums = Errors::Zero();
    for (int k = 0; k < left.squares.size(); ++k) {
        const int taken = std::min(k, left.waves - 1);
        const double whole = left.channels - taken;
        const double typical = typical_dimensions(left.channels - taken, left.waves - taken);
        const Errors precision = (left.noise[k] + errors).inverse();
        const Errors square = precision.square() * (1 / (whole * whole));
        const Errors ratio = 1 + precision * (1 + square) / (whole + typical * square);
        sums += dimensions * log(ratio) - left.squares[k] * precision;
    }
    return sums;
}

} // namespace

double residuals::likeliest_error(double guess) const
{
    // Fisher scoring: a mean of each eigenvector's own estimate, weighted by its precision.
    for (int step = 0; step < (squares.size() > 1 ? scoring_steps : 1); ++step) {
        double sum = 0;
        double total = 0;
        for (int k = 0; k < squares.size(); ++k) {
            const double relative = (noise[0] + guess) / (noise[k] + guess);
            sum += relative * relative * (2 * squares[k] / freedom - noise[k]);
            total += relative * relative;
        }
        guess = std::min(std::max(sum / total, least), greatest_error / channels);
    }
    return guess;
}

bool residuals::are_noise() const
{
    const double mean = freedom * static_cast<double>(squares.size()) / 2;
    return squares.cwiseQuotient(noise).sum() < mean + chance_deviations * std::sqrt(mean);
}

double residuals::log_ratio(double error, double dimensions) const
{
    return log_ratios(*this, Eigen::Array<double, 1, 1>(error), dimensions, [](const auto& x) {
        return x.log();
    })[0];
}

residuals::posterior residuals::weigh(double likeliest, bool is_distorted) const
{
    // The nodes follow the peak, in steps of its width in the logarithm of the error.
    const double width = std::sqrt(2 / (freedom * static_cast<double>(squares.size())));
    const double step = std::min(width, 1.0);
    const double highest = std::log(greatest_error / channels);
    const double lowest = highest + std::log(least_error / greatest_error);
    const double centre =
        std::log(std::max({ likeliest, width * noise[0], least_error / channels }));
    const double first = centre - step * (quadrature_nodes - 1) / 2;

    // After the nodes come no error at all, and the likeliest.
    constexpr int zero = quadrature_nodes;
    Eigen::Array<double, quadrature_nodes + 3, 1> errors;
    errors.setConstant(likeliest)[zero] = 0;
    errors[0] = std::exp(first);
    const double growth = std::exp(step);
    for (int node = 1; node < quadrature_nodes; ++node) {
        errors[node] = errors[node - 1] * growth;
    }
    // Single precision is ample for a weight, and its functions take four at a time.
    const auto logs = log_ratios(*this, errors, freedom / 2, [](const auto& x) {
        return x.template cast<float>().eval().log().eval().template cast<double>().eval();
    });
    const auto likelihoods = (logs - logs[zero + 1])
                                 .min(-lowest)
                                 .max(least_log_weight)
                                 .cast<float>()
                                 .eval()
                                 .exp()
                                 .eval();

    const double at_zero = flawless * likelihoods[zero];
    std::array<double, quadrature_nodes> masses{};
    double total = at_zero;
    for (int node = 0; node < quadrature_nodes; ++node) {
        const double place = first + node * step;
        const double inside =
            std::min(place + step / 2, highest) - std::max(place - step / 2, lowest);
        masses[node] =
            (1 - flawless) / (highest - lowest) * std::max(inside, 0.0) * likelihoods[node];
        total += masses[node];
    }

    // Antennas that are known to distort are not flawless otherwise.
    double cautious = std::max(is_distorted ? least_real_error / channels : 0, least);
    const double floor = cautious > 0 ? std::log(cautious) : lowest - step;
    const double below = cautious > 0 ? 0 : at_zero;
    for (int node = 0; node < quadrature_nodes && first + node * step < floor; ++node) {
        masses[node] = 0;
    }
    double lacking =
        cautious_quantile * std::accumulate(masses.begin(), masses.end(), below) - below;
    for (int node = 0; node < quadrature_nodes && lacking > 0; ++node) {
        if (lacking <= masses[node]) {
            cautious = std::exp(first + step * (node - 0.5 + lacking / masses[node]));
        }
        lacking -= masses[node];
    }
    return { std::log(total), cautious };
}

} // namespace gr::robustdoa
