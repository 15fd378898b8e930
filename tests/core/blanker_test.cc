#include "core/algebra/simd_target.h"
#include "core/band/interpolator.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

namespace gr::robustdoa::blanking
{
namespace
{

constexpr int count = 13 * count_multiple;

struct padded_row {
    std::vector<float> re = std::vector<float>(count + 2 * reach);
    std::vector<float> im = re;

    planar_row row() { return { re.data() + reach, im.data() + reach }; }
};

padded_row noise(unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal;
    padded_row made;
    for (int n = -reach; n < count + reach; ++n) {
        made.row().set(n, { normal(random), normal(random) });
    }
    return made;
}

class blanker_kernels : public testing::TestWithParam<std::int64_t>
{
protected:
    void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
    void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

//! Compares the padding too.
void expect_near(padded_row& actual, padded_row& expected)
{
    for (int n = -reach; n < count + reach; ++n) {
        ASSERT_LE(std::abs(actual.row().at(n) - expected.row().at(n)), 1e-4) << n;
    }
}

TEST_P(blanker_kernels, errors_match_the_plain_twin)
{
    padded_row x = noise(1);
    padded_row values = noise(2);
    lags taps;
    for (int k = 0; k <= reach; ++k) {
        taps[k] = values.row().at(k);
    }
    padded_row errors;
    padded_row expected;
    filter_errors(x.row(), count, taps, errors.row());
    filter_errors_plain(x.row(), count, taps, expected.row());
    expect_near(errors, expected);
}

TEST_P(blanker_kernels, overlapping_responses_match_the_plain_twin)
{
    padded_row response = noise(4);
    const planar_row middle = response.row().from(count / 2);
    for (int k = reach + 1; k <= reach + count_multiple; ++k) {
        middle.set(k, 0);
        middle.set(-k, 0);
    }
    padded_row errors = noise(5);
    padded_row expected = errors;
    padded_row values = noise(8);
    const planar_rows steps{ values.row(), 4, 1 };
    const int places[] = { 0, 1, 19, count - 1 };
    subtract_responses(middle, places, steps, { errors.row() });
    subtract_responses_plain(middle, places, steps, { expected.row() });
    expect_near(errors, expected);
}

TEST_P(blanker_kernels, peaks_match_the_plain_twin)
{
    padded_row x = noise(6);
    const planar_rows three{ x.row(), 3, 4 * count_multiple };
    std::vector<float> peaks(three.stride + 1, 1.4);
    std::vector<float> expected = peaks;
    EXPECT_NEAR(find_peaks(three, three.stride, peaks.data()),
                find_peaks_plain(three, three.stride, expected.data()),
                1e-3);
    for (int n = 0; n <= three.stride; ++n) {
        ASSERT_NEAR(peaks[n], expected[n], 1e-5) << n;
    }
}

TEST_P(blanker_kernels, samples_are_split_and_joined_unchanged_and_checked_to_the_last)
{
    std::vector<std::complex<float>> samples(count - 3);
    padded_row x = noise(9);
    join(x.row(), count - 3, samples.data());
    padded_row parts;
    EXPECT_TRUE(split(samples.data(), count - 3, parts.row()));
    for (int n = 0; n < count - 3; ++n) {
        ASSERT_EQ(samples[n], x.row().at(n));
        ASSERT_EQ(parts.row().at(n), x.row().at(n));
    }
    for (const int n : { 7, count - 4 }) {
        for (const float bad : { NAN, -INFINITY, 1e20F }) {
            auto spoilt = samples;
            spoilt[n].imag(bad);
            EXPECT_FALSE(split(spoilt.data(), count - 3, parts.row()));
        }
    }
}

TEST_P(blanker_kernels, a_lone_peak_is_found_in_every_place)
{
    std::array<float, 2 * reach> weights{};
    std::iota(weights.begin(), weights.end(), 1.0F);
    for (int n = 0; n < 64; ++n) {
        std::array<float, 64> values{};
        values[n] = 2;
        EXPECT_EQ(bits_above(values.data(), 1), std::uint64_t{ 1 } << n);
        const int weight = n == reach || n > 2 * reach ? 0 : n + (n < reach ? 1 : 0);
        EXPECT_EQ(weighted_peak(&values[reach], weights), 2 * weight) << n;
    }
}

TEST_P(blanker_kernels, every_rank_matches_the_plain_twin_despite_ties)
{
    std::mt19937 random(7);
    std::array<float, 2 * shortlist> values{};
    std::generate(values.begin(), values.end(), [&] { return random() % 20; });
    for (int rank = 0; rank <= shortlist; ++rank) {
        EXPECT_EQ(ranked(values.data(), rank), ranked_plain(values.data(), rank)) << rank;
    }
}

TEST_P(blanker_kernels, correlation_matches_the_plain_twin)
{
    padded_row x = noise(3);
    for (int k = 0; k < reach; ++k) {
        x.row().set(-1 - k, 0);
        x.row().set(count + k, 0);
    }
    const lags sums = correlate(x.row(), count);
    const lags expected = correlate_plain(x.row(), count);
    for (int k = 0; k <= reach; ++k) {
        EXPECT_LE(std::abs(sums[k] - expected[k]), 1e-3) << k;
    }
}

INSTANTIATE_TEST_SUITE_P(every_target, blanker_kernels, testing::ValuesIn(usable_targets()));

TEST(interpolator, restores_scattered_and_adjacent_samples_of_a_tone)
{
    constexpr double step = 0.7;
    correlation measured;
    for (int k = 0; k <= reach; ++k) {
        measured[k] = std::polar(k == 0 ? 1.001 : 1.0, step * k);
    }
    const band_model model(measured);
    const auto tone = [](int n) { return std::complex<float>(std::polar(1.0, step * n)); };
    padded_row x;
    for (int n = -reach; n < count + reach; ++n) {
        x.row().set(n, tone(n));
    }
    const std::vector<int> places{ 5, 40, 41, 42, 50, 57, 66, 150 };
    for (const int n : places) {
        x.row().set(n, { 30, -20 });
    }

    padded_row errors;
    filter_errors(x.row(), count, model.taps(), errors.row());
    interpolator solver;
    solver.set_taps(model.taps());
    solver.fill(places, { errors.row() }, { x.row() });
    for (int n = 0; n < count; ++n) {
        EXPECT_LE(std::abs(x.row().at(n) - tone(n)), 1e-3) << n;
        EXPECT_LE(std::abs(errors.row().at(n)), 1e-3) << n;
    }
}

} // namespace
} // namespace gr::robustdoa::blanking
