#include "core/algebra/workspace.h"
#include "core/band/roster.h"
#include "core/band/spectrogram_kernel.h"
#include "every_target.h"

#include <gnuradio/robustdoa/scanner.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::robustdoa::band
{
namespace
{

using sample = std::complex<float>;

constexpr int frames = 7;
constexpr int channels = 3;
constexpr int bins = 4 * bin_multiple;

std::vector<sample> noise(int count)
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    std::vector<sample> values(count);
    std::generate(values.begin(), values.end(), [&] {
        return sample{ normal(random), normal(random) };
    });
    return values;
}

TEST(spectrogram_kernels, products_and_powers_are_the_plain_sums)
{
    std::vector<sample> values = noise(frames * channels * bins);
    const cell_block cells{ values.data(), frames, channels, bins };
    workspace room;
    on_every_target([&] {
        constexpr int stride = bins + 5;
        std::vector<float> products(channels * channels * stride);
        std::vector<float> powers(frames * bins);
        auto* scratch = room.make<float>(2 * bin_multiple * frames * channels);
        sum_products(cells, scratch, products.data(), stride, powers.data());
        for (int k = 0; k < bins; ++k) {
            for (int entry = 0; entry < channels * channels; ++entry) {
                const int i = entry / channels;
                const int j = entry % channels;
                sample sum = 0;
                for (int t = 0; t < frames; ++t) {
                    sum += cells.row(t, i)[k] * std::conj(cells.row(t, j)[k]);
                }
                ASSERT_NEAR(products[entry * stride + k], i <= j ? sum.real() : -sum.imag(), 1e-4);
            }
            float power = 0;
            for (int m = 0; m < channels; ++m) {
                power += std::norm(cells.row(k % frames, m)[k]);
            }
            ASSERT_NEAR(powers[k % frames * bins + k], power, 1e-4);
        }
    });
}

TEST(spectrogram_kernels, mirror_products_are_added_to_the_plain_sums)
{
    std::vector<sample> values = noise(frames * channels * bins);
    const cell_block cells{ values.data(), frames, channels, bins };
    on_every_target([&] {
        std::vector<sample> sums(channels * bins / 2, 1);
        add_mirror_products(cells, sums.data());
        for (int m = 0; m < channels; ++m) {
            for (int k = 1; k <= bins / 2; ++k) {
                sample sum = 1;
                for (int t = 0; t < frames; ++t) {
                    sum += cells.row(t, m)[k] * cells.row(t, m)[bins - k];
                }
                ASSERT_LE(std::abs(sums[m * bins / 2 + k - 1] - sum), 1e-4);
            }
        }
    });
}

TEST(spectrogram_kernels, the_rail_is_the_highest_finite_value)
{
    const std::vector<float> values{ 1, NAN, 127, INFINITY, 126, -128, 127, 125,
                                     3, 0,   0,   0,        0,   0,    0,   127 };
    on_every_target([&] {
        EXPECT_EQ(highest_finite(values.data(), bin_multiple, 0), 127);
        const rail_count hits = count_at_rail(values.data(), bin_multiple, 124, 127);
        EXPECT_EQ(hits.at, 3);
        EXPECT_EQ(hits.near, 2);
    });
}

// The whole scanner, so that the sanitizers and NEON meet it too.
TEST(scanner, finds_carriers_and_a_burst_through_impulses_on_every_target)
{
    constexpr int length = 40'001;
    constexpr double pi = 3.14159265358979;
    std::vector<sample> samples = noise(5 * length);
    std::array<const sample*, 5> rows{};
    const auto add = [&](int m, double turns, double azimuth_deg, int begin, int end) {
        const double lead = 2 * pi * 0.3 * std::cos((azimuth_deg - 72 * m) * pi / 180);
        for (int n = begin; n < end; ++n) {
            samples[m * length + n] += sample(std::polar(1.0, 2 * pi * turns * n + lead));
        }
    };
    for (int m = 0; m < 5; ++m) {
        rows[m] = &samples[m * length];
        add(m, -0.2, 60, 0, length);
        add(m, -0.199, 200, 0, length);
        add(m, 0.3, 310, 10'000, 12'000);
        for (int n = 100 + m; n < length; n += 1501) {
            samples[m * length + n] = n % 2 ? 1000.0F : NAN;
        }
    }
    scanner finder(antenna_array::circular(5, 0.3), speed_of_light_m_per_s, 640e3);
    on_every_target([&] {
        const scan_result& found = finder.scan(rows.data(), length, { true, false, false });
        ASSERT_EQ(found.signals.size(), 3);
        EXPECT_NEAR(found.signals[0].azimuth_deg, 60, 1);
        EXPECT_NEAR(found.signals[1].azimuth_deg, 200, 1);
        EXPECT_NEAR(found.signals[2].azimuth_deg, 310, 2);
        EXPECT_NEAR(found.signals[2].start_s, 10'000 / 640e3, 5e-4);
    });
}

//! The ids of emitters that are each given as a frequency and an azimuth.
std::vector<int>
ids_of(roster& known, double time_s, const std::vector<std::pair<double, double>>& heard)
{
    std::vector<band_signal> signals;
    for (const auto& [frequency_hz, azimuth_deg] : heard) {
        band_signal& made = signals.emplace_back();
        made.frequency_hz = frequency_hz;
        made.azimuth_deg = azimuth_deg;
        made.emitter = static_cast<int>(signals.size()) - 1;
    }
    std::vector<int> ids;
    for (const sighting& each : known.update(signals, time_s)) {
        ids.push_back(each.id);
    }
    return ids;
}

TEST(roster, knows_an_emitter_that_was_silent_while_the_array_turned)
{
    roster known;
    ids_of(known, 0, { { 1e6, 350 }, { 2e6, 100 } });
    for (int step = 1; step < 10; ++step) {
        ids_of(known, step, { { 1e6, (350 + 5 * step) % 360 } });
    }
    EXPECT_EQ(ids_of(known, 10, { { 1e6, 40 }, { 2e6, 100 }, { 2e6, 150 } }),
              std::vector({ 1, 3, 2 }));
}

TEST(roster, takes_two_within_the_turn_of_one_window_for_one)
{
    roster known;
    ids_of(known, 0, { { 1e6, 10 }, { 2e6, 100 } });
    EXPECT_EQ(ids_of(known, 1, { { 1e6, 14 }, { 2e6, 103 }, { 2e6, 105 } }),
              std::vector({ 1, 2, 2 }));
    EXPECT_EQ(ids_of(known, 2, { { 1e6, 14 }, { 2e6, 103 }, { 2e6, 105 } }),
              std::vector({ 1, 2, 3 }));
}

} // namespace
} // namespace gr::robustdoa::band
