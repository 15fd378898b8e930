#include "core/admm/penalty.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{
namespace
{

//! The least of \p cost over a fine grid from 0 to \p end.
template <typename Cost>
double least(const Cost& cost, double end)
{
    constexpr int steps = 5000;
    double lowest = cost(0.0);
    for (int i = 1; i <= steps; ++i) {
        lowest = std::min(lowest, cost(end * i / steps));
    }
    return lowest;
}

TEST(penalty, is_the_least_weighted_logarithm_and_its_weight_attains_it)
{
    for (const mlc_penalty penalty : { mlc_penalty{ 1, 2, 0.5 }, mlc_penalty{ 2.5, 0.7, 0.1 } }) {
        for (const double modulus : { 0.0, 0.01, 0.4, 1.0, 3.1, 3.3, 100.0 }) {
            const auto cost = [&](double w) {
                return w * std::log(modulus / penalty.eta + 1) +
                       penalty.gamma / 2 * std::pow(w - penalty.lambda, 2);
            };
            const double expected = least(cost, 2 * penalty.lambda);
            EXPECT_NEAR(penalty(modulus), expected, 1e-6) << modulus;
            EXPECT_NEAR(cost(penalty.weight(modulus)), expected, 1e-6) << modulus;
        }
    }
}

TEST(penalty, logarithmic_step_finds_the_global_minimum)
{
    for (const double mu : { 0.0, 0.05, 1.4 / 3, 2.0 }) {
        for (const double eta : { 0.1, 0.5, 2.0 }) {
            for (int i = 0; i < 100; ++i) {
                const double modulus = 0.04 * i;
                const auto cost = [&](double x) {
                    return mu * std::log(x + eta) + std::pow(x - modulus, 2) / 2;
                };
                EXPECT_NEAR(cost(shrink_log(modulus, mu, eta)), least(cost, modulus), 1e-6)
                    << "mu " << mu << ", eta " << eta << ", modulus " << modulus;
            }
        }
    }
}

TEST(penalty, row_step_finds_the_minimum)
{
    constexpr double threshold = 0.8;
    for (const double norm : { 0.0, 0.3, 0.8, 0.9, 5.0 }) {
        const auto cost = [&](double x) { return threshold * x + std::pow(x - norm, 2) / 2; };
        EXPECT_NEAR(cost(norm * row_shrinkage(norm, threshold)), least(cost, norm), 1e-6) << norm;
    }
}

} // namespace
} // namespace gr::robustdoa
