#include "core/admm/kernels.h"
#include "core/admm/on_grid.h"
#include "core/algebra/simd_target.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::robustdoa::admm
{
namespace
{

constexpr std::size_t elements = 5;

void randomise(planar_matrix& matrix, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal;
    for (std::size_t m = 0; m < matrix.rows(); ++m) {
        for (std::size_t t = 0; t < matrix.columns(); ++t) {
            const float size = random() % 10 == 0 ? 10 : 0.7;
            matrix.set(m, t, { size * normal(random), size * normal(random) });
        }
    }
}

//! Samples with impulses, of which every seventh is a known outlier; all else is zero.
split fresh_split(std::size_t snapshots)
{
    split parts(elements, snapshots);
    randomise(parts.samples, 1);
    for (std::size_t i = 0; i < elements * snapshots; ++i) {
        parts.trust.set(i % elements, i / elements, i % 7 == 3 ? 0 : 1);
    }
    return parts;
}

split random_split(std::size_t snapshots)
{
    split parts = fresh_split(snapshots);
    unsigned seed = 2;
    for (planar_matrix* part : { &parts.fit, &parts.noise, &parts.outliers, &parts.residual }) {
        randomise(*part, seed++);
    }
    return parts;
}

//! Compares the padding too, which must stay zero.
void expect_near(const planar_matrix& actual, const planar_matrix& expected, double tolerance)
{
    for (std::size_t m = 0; m < expected.rows(); ++m) {
        for (std::size_t t = 0; t < expected.width(); ++t) {
            ASSERT_LE(std::abs(actual.at(m, t) - expected.at(m, t)), tolerance) << m << ", " << t;
        }
    }
}

class admm_kernels : public testing::TestWithParam<std::tuple<std::int64_t, std::size_t>>
{
protected:
    void SetUp() override { hwy::SetSupportedTargetsForTest(std::get<0>(GetParam())); }
    void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

    const std::size_t snapshots = std::get<1>(GetParam());
    const std::complex<float> atom[elements] = {
        { 0.4, 0.2 }, { -0.1, 0.4 }, { 0, -0.5 }, { -0.3, -0.3 }, { 0.5, 0 }
    };
};

TEST_P(admm_kernels, move_a_row_as_the_plain_one_does)
{
    const split parts = random_split(snapshots);
    planar_matrix actual(1, snapshots);
    planar_matrix expected(1, snapshots);
    const float* const row = parts.noise.row(0);
    const double power = plain_kernels.move_row(row, -0.3, atom, parts.residual, expected.row(0));
    EXPECT_NEAR(vector_kernels.move_row(row, -0.3, atom, parts.residual, actual.row(0)),
                power,
                1e-5 * power);
    expect_near(actual, expected, 2e-5);
}

TEST_P(admm_kernels, accept_a_row_as_the_plain_one_does)
{
    split actual = random_split(snapshots);
    split expected = random_split(snapshots);
    const auto accept = [&](const kernels& loops, split& parts) {
        return loops.accept_row(parts.samples.row(0), 0.6, atom, parts.noise.row(0), parts.fit);
    };
    const double change = accept(plain_kernels, expected);
    EXPECT_NEAR(accept(vector_kernels, actual), change, 1e-5 * change);
    expect_near(actual.noise, expected.noise, 2e-5);
    expect_near(actual.fit, expected.fit, 2e-5);
}

TEST_P(admm_kernels, update_the_split_as_the_plain_one_does)
{
    for (const outlier_constants& constants : { outlier_constants{ { 1, 2, 0.5 }, 1.4, 3 },
                                                outlier_constants{ { 2, 1.5, 1.2 }, 4, 0.8 } }) {
        split actual = random_split(snapshots);
        split expected = random_split(snapshots);
        const double change = plain_kernels.update_split(constants, expected);
        EXPECT_NEAR(vector_kernels.update_split(constants, actual), change, 1e-4 * change);
        expect_near(actual.outliers, expected.outliers, 1e-4);
        expect_near(actual.noise, expected.noise, 1e-4);
        expect_near(actual.residual, expected.residual, 1e-4);
    }
}

TEST_P(admm_kernels, iterate_as_the_plain_ones_do)
{
    const manifold whole(antenna_array::circular(elements, 0.25), 433e6, { 0, 360 });
    const view array(whole);
    const dictionary grid(array, 10);
    admm_options options;
    options.max_iterations = 20;
    split actual = fresh_split(snapshots);
    split expected = fresh_split(snapshots);
    solve_on_grid(grid, options, actual, vector_kernels);
    solve_on_grid(grid, options, expected, plain_kernels);
    expect_near(actual.fit, expected.fit, 1e-2);
    expect_near(actual.outliers, expected.outliers, 1e-2);
}

INSTANTIATE_TEST_SUITE_P(every_target,
                         admm_kernels,
                         testing::Combine(testing::ValuesIn(usable_targets()),
                                          testing::Values(1, 16, 30, 131)),
                         [](const auto& run) {
                             return hwy::TargetName(std::get<0>(run.param)) +
                                    ("_" + std::to_string(std::get<1>(run.param)));
                         });

} // namespace
} // namespace gr::robustdoa::admm
