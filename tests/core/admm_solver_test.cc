#include "core/admm/solver.h"
#include "core/algebra/angles.h"

#include <gtest/gtest.h>

#include <limits>
#include <random>

namespace gr::robustdoa
{
namespace
{

using sample = std::complex<float>;
using window = std::vector<std::vector<sample>>;

constexpr double one_metre_hz = speed_of_light_m_per_s;
constexpr float infinity = std::numeric_limits<float>::infinity();

const antenna_array& line()
{
    static const antenna_array array = antenna_array::linear(10, 0.5);
    return array;
}

const antenna_array& ring()
{
    static const antenna_array array = antenna_array::circular(5, 0.36);
    return array;
}

struct source {
    double azimuth_deg;
    double amplitude = 1;
};

//! Noiseless sources of random phase.
window receive(const antenna_array& array, const std::vector<source>& sources, std::size_t length)
{
    std::mt19937 random(1);
    std::uniform_real_distribution<double> turn(0, 2 * pi);
    window samples(array.elements(), std::vector<sample>(length));
    for (const auto& [azimuth_deg, amplitude] : sources) {
        for (std::size_t t = 0; t < length; ++t) {
            const double phase = turn(random);
            for (int m = 0; m < array.elements(); ++m) {
                const position& at = array.positions_m()[m];
                const double lead_m =
                    at[0] * std::cos(radians(azimuth_deg)) - at[1] * std::sin(radians(azimuth_deg));
                samples[m][t] += sample(std::polar(amplitude, phase + 2 * pi * lead_m));
            }
        }
    }
    return samples;
}

//! Solves, and leaves Y - O in \p samples.
admm_solution solve(const antenna_array& array,
                    window& samples,
                    int sources,
                    const admm_options& options = {},
                    sector sector_deg = {})
{
    const window input = samples;
    std::vector<const sample*> channels;
    std::vector<sample*> cleaned;
    for (std::size_t m = 0; m < input.size(); ++m) {
        channels.push_back(input[m].data());
        cleaned.push_back(samples[m].data());
    }
    const manifold whole(
        array, one_metre_hz, sector_deg == sector{} ? array.default_sector_deg() : sector_deg);
    return solve_admm(
        view(whole), sources, options, channels.data(), input[0].size(), cleaned.data());
}

TEST(admm, finds_a_noiseless_tone_in_one_snapshot_at_any_scale)
{
    for (const double amplitude : { 1e-30, 1.0, 1e30 }) {
        for (const double azimuth_deg : { -88.7, 0.0, 17.3 }) {
            window samples = receive(line(), { { azimuth_deg, amplitude } }, 1);
            const admm_solution solution = solve(line(), samples, 1);
            EXPECT_NEAR(solution.azimuths_deg.at(0), azimuth_deg, 0.01);
            EXPECT_TRUE(solution.converged);
        }
    }
}

TEST(admm, refines_across_the_seam_of_the_circle)
{
    for (const double azimuth_deg : { 359.6, 0.4 }) {
        window samples = receive(ring(), { { azimuth_deg } }, 16);
        EXPECT_NEAR(solve(ring(), samples, 1).azimuths_deg.at(0), azimuth_deg, 0.01);
    }
}

TEST(admm, keeps_to_its_sector)
{
    window inside = receive(ring(), { { 347.3 } }, 16);
    const admm_solution solution = solve(ring(), inside, 1, {}, { -25, 40 });
    EXPECT_NEAR(solution.azimuths_deg.at(0), -12.7, 0.01);
    EXPECT_EQ(solution.grid_deg.front(), -25);
    EXPECT_EQ(solution.grid_deg.back(), 40);

    window outside = receive(ring(), { { 45 } }, 16);
    EXPECT_NEAR(solve(ring(), outside, 1, {}, { -25, 40 }).azimuths_deg.at(0), 40, 0.01);
}

TEST(admm, finds_a_weak_source_while_a_strong_one_holds_the_two_largest_rows)
{
    window samples = receive(line(), { { 41.5, 0.2 }, { 1 } }, 30);
    const admm_solution solution = solve(line(), samples, 2);
    const std::vector<double>& powers = solution.row_powers;
    ASSERT_GT(std::min(powers[45], powers[46]), std::max(powers[65], powers[66]));
    EXPECT_NEAR(solution.azimuths_deg.at(0), 1, 0.1);
    EXPECT_NEAR(solution.azimuths_deg.at(1), 41.5, 0.5);
}

TEST(admm, fills_in_samples_that_are_huge_or_not_finite_and_leaves_the_rest)
{
    const window truth = receive(line(), { { 17.3 } }, 30);
    window samples = truth;
    samples[0][0] = std::numeric_limits<float>::quiet_NaN();
    samples[3][7] = { 0, -infinity };
    samples[9][29] = 3e38F;
    const admm_solution solution = solve(line(), samples, 1);
    EXPECT_NEAR(solution.azimuths_deg.at(0), 17.3, 0.02);
    EXPECT_DOUBLE_EQ(solution.outlier_fraction, 3.0 / 300);
    EXPECT_EQ(samples[1], truth[1]);
    for (const auto& [m, t] : { std::pair{ 0, 0 }, { 3, 7 }, { 9, 29 } }) {
        EXPECT_LT(std::abs(samples[m][t] - truth[m][t]), 0.4);
    }
}

TEST(admm, gives_no_bearing_without_a_usable_sample)
{
    for (const float value : { 0.0F, infinity }) {
        window samples(5, std::vector<sample>(8, value));
        EXPECT_TRUE(solve(ring(), samples, 1).azimuths_deg.empty());
        EXPECT_EQ(samples[0][0], sample(0));
    }
}

TEST(admm, reports_running_out_of_iterations)
{
    admm_options options;
    options.max_iterations = 50;
    window samples = receive(line(), { { 17.3 } }, 30);
    const admm_solution solution = solve(line(), samples, 1, options);
    EXPECT_EQ(solution.iterations, 50);
    EXPECT_FALSE(solution.converged);
}

TEST(admm, refuses_a_step_too_long_for_the_dictionary)
{
    admm_options options;
    options.beta = 0.03;
    const manifold whole(line(), one_metre_hz, { -90, 90 });
    EXPECT_NO_THROW(validate(options, view(whole)));
    options.beta = 0.3;
    EXPECT_THROW(validate(options, view(whole)), std::invalid_argument);
}

} // namespace
} // namespace gr::robustdoa
