#include <gnuradio/robustdoa/estimator.h>

#include "core/algebra/angles.h"
#include "core/clean/window.h"
#include "every_target.h"

#include <algorithm>
#include <cstring>
#include <random>

namespace gr::robustdoa
{
namespace
{

//! A ring of radius 0.3 wavelength, and its phases for a source 60 degrees to the left.
const antenna_array ring = antenna_array::circular(5, 0.3);
constexpr double phases_deg[] = { 0, -126.27, -152.66, -42.71, 51.64 };
constexpr double frequency_hz = speed_of_light_m_per_s;

//! That source at 20 dB, from \p onset on, with a tenth of the samples hit.
sample* const* fill(window_buffer& buffer, std::size_t snapshots, std::size_t onset = 0)
{
    std::mt19937 random(snapshots);
    std::normal_distribution<float> normal(0, 0.07F);
    sample* const* rows = buffer.resize(5, snapshots);
    for (std::size_t t = 0; t < snapshots; ++t) {
        const auto phase = static_cast<double>(random() % 360);
        for (int m = 0; m < 5; ++m) {
            const sample noise{ normal(random), normal(random) };
            rows[m][t] = sample(std::polar(t < onset ? 0.0 : 1.0, radians(phase + phases_deg[m]))) +
                         noise * (random() % 10 == 0 ? 100.F : 1.F);
        }
    }
    return rows;
}

TEST(estimator, finds_the_source_on_every_target_and_at_every_length)
{
    estimator finder(ring, frequency_hz);
    window_buffer buffer;
    for (const std::size_t snapshots : { 8, 30, 256, 257, 5000 }) {
        on_every_target([&] {
            const doa_result& result = finder.estimate(fill(buffer, snapshots), snapshots);
            ASSERT_EQ(result.azimuths_deg.size(), 1U);
            EXPECT_NEAR(result.azimuths_deg[0], 300, 5 / std::sqrt(snapshots));
        });
    }
}

TEST(estimator, finds_a_late_transmitter_without_a_dead_channel)
{
    window_buffer buffer;
    window_buffer cleaned;
    sample* const* rows = fill(buffer, 1000, 800);
    std::fill_n(rows[3], 1000, 0);
    estimator finder(ring, frequency_hz);
    const doa_result& result = finder.estimate(rows, 1000, cleaned.resize(5, 1000));
    ASSERT_EQ(result.azimuths_deg.size(), 1U);
    EXPECT_NEAR(result.azimuths_deg[0], 300, 0.5);
    EXPECT_TRUE(result.burst);
    EXPECT_EQ(result.bad_channels, std::vector{ 3 });
}

TEST(estimator, gives_finite_results_for_any_bits_at_all)
{
    std::mt19937 random(1);
    window_buffer buffer;
    for (int trial = 0; trial < 300; ++trial) {
        const int channels = 2 + static_cast<int>(random() % 7);
        const std::size_t snapshots = 1 + random() % (trial % 2 == 0 ? 20 : 600);
        estimator_options options;
        options.sources =
            trial % 3 == 0 ? std::nullopt : std::optional<int>(1 + random() % (channels - 1));
        options.target = trial % 5 == 0 ? "bursts" : "steady";
        sample* const* rows = buffer.resize(channels, snapshots);
        // Masks leave whole classes of values: denormal, huge, few distinct ones, or all.
        const std::uint32_t masks[] = {
            0x807FFFFF, 0xFFFFFFFF, 0xBF800000, 0x7F800000, 0x40000000
        };
        const std::uint32_t mask = masks[random() % 5];
        std::vector<std::uint32_t> bits(2 * snapshots * channels);
        std::generate(bits.begin(), bits.end(), [&] { return random() & mask; });
        std::memcpy(static_cast<void*>(rows[0]), bits.data(), bits.size() * sizeof(float));

        estimator finder(antenna_array::circular(channels, 0.3), frequency_hz, options);
        const doa_result& result = finder.estimate(rows, snapshots);
        EXPECT_EQ(result.azimuths_deg.empty(), result.status != doa_status::ok);
        for (std::size_t k = 0; k < result.azimuths_deg.size(); ++k) {
            EXPECT_TRUE(std::isfinite(result.azimuths_deg[k] + result.sigmas_deg[k] +
                                      result.powers_db[k] + result.snrs_db[k]))
                << trial;
        }
        EXPECT_TRUE(std::all_of(result.spectrum_db.begin(), result.spectrum_db.end(), [](float db) {
            return std::isfinite(db) && db <= 0;
        })) << trial;
    }
}

} // namespace
} // namespace gr::robustdoa
