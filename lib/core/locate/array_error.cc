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
        guess = std::clamp(sum / total, 0.0, greatest_error / channels);
    }
    return guess;
}

bool residuals::are_noise() const
{
    const double mean = freedom * static_cast<double>(squares.size()) / 2;
    return squares.cwiseQuotient(noise).sum() < mean + chance_deviations * std::sqrt(mean);
}

// The density of a unit vector about the span is exp(-square / variance) over Kummer's function.
// This form of that has the right limit at either end, and is within half a nat between.
double residuals::log_ratio(double error, double dimensions) const
{
    double sum = 0;
    for (int k = 0; k < squares.size(); ++k) {
        const double precision = 1 / (noise[k] + error);
        const int taken = std::min(k, waves - 1);
        const double whole = channels - taken;
        const double typical = typical_dimensions(channels - taken, waves - taken);
        const double scale = typical + (whole - typical) / (1 + std::pow(precision / whole, 2));
        sum += dimensions * std::log(1 + precision / scale) - squares[k] * precision;
    }
    return sum;
}

residuals::posterior residuals::weigh(double likeliest, bool is_distorted) const
{
    const auto log_likelihood = [&](double error) { return log_ratio(error, freedom / 2); };
    const double peak = log_likelihood(likeliest);

    // The nodes follow the peak, in steps of its width in the logarithm of the error.
    const double width = std::sqrt(2 / (freedom * static_cast<double>(squares.size())));
    const double step = std::min(width, 1.0);
    const double highest = std::log(greatest_error / channels);
    const double lowest = std::log(least_error / channels);
    const double centre = std::log(std::max({ likeliest, width * noise[0], std::exp(lowest) }));
    const double first = centre - step * (quadrature_nodes - 1) / 2;

    const double at_zero = flawless * std::exp(std::min(log_likelihood(0) - peak, -lowest));
    std::array<double, quadrature_nodes> masses{};
    double total = at_zero;
    for (int node = 0; node < quadrature_nodes; ++node) {
        const double place = first + node * step;
        const double inside =
            std::min(place + step / 2, highest) - std::max(place - step / 2, lowest);
        if (inside > 0) {
            masses[node] = (1 - flawless) * inside / (highest - lowest) *
                           std::exp(std::min(log_likelihood(std::exp(place)) - peak, -lowest));
            total += masses[node];
        }
    }

    // Antennas that are known to distort are not flawless otherwise.
    const double floor = is_distorted ? std::log(least_real_error / channels) : lowest - step;
    double cautious = is_distorted ? std::exp(floor) : 0;
    const double below = is_distorted ? 0 : at_zero;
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
