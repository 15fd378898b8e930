#include "core/clean/artefacts.h"
#include "core/clean/layers.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::robustdoa
{
namespace
{

constexpr int channels = 5;
constexpr std::size_t snapshots = 2048;

//! Noise of unit power, to which signals are added. Their signatures are no array's.
class recording
{
public:
    recording() : d_rows(d_buffer.resize(channels, snapshots))
    {
        std::generate_n(d_rows[0], channels * snapshots, [&] { return gaussian(); });
    }

    sample gaussian() { return { d_normal(d_random), d_normal(d_random) }; }

    template <typename Waveform>
    void add(const std::array<sample, channels>& signature, const Waveform& waveform)
    {
        for (std::size_t t = 0; t < snapshots; ++t) {
            const sample value = waveform(t);
            for (int m = 0; m < channels; ++m) {
                d_rows[m][t] += signature[m] * value;
            }
        }
    }

    layers& split()
    {
        d_layers[0].take(d_buffer.view());
        EXPECT_TRUE(d_layers.split(0));
        return d_layers;
    }

private:
    std::mt19937 d_random{ 1 };
    std::normal_distribution<float> d_normal{ 0, std::sqrt(0.5F) };
    window_buffer d_buffer;
    sample* const* d_rows;
    layers d_layers;
};

const std::array<sample, channels> first{ sample(1), { 0, 1 }, -1, { 0.6F, 0.8F }, { 0, -1 } };
const std::array<sample, channels> second{ sample(1), -1, { 0, 1 }, 1, { -0.6F, 0.8F } };

auto carrier(float amplitude, float step, std::size_t from = 0, std::size_t to = snapshots)
{
    return [=](std::size_t t) {
        return std::polar(t >= from && t < to ? amplitude : 0, step * static_cast<float>(t));
    };
}

TEST(layers, part_a_burst_from_what_is_steady)
{
    recording made;
    made.add(first, carrier(3, 0.1F));
    made.add(second, carrier(100, -0.4F, 500, 700));
    layers& found = made.split();
    ASSERT_EQ(found.size(), 2);
    EXPECT_EQ(found[0].seen().rank, 1);
    EXPECT_EQ(found[1].seen().rank, 2);
    EXPECT_NEAR(static_cast<double>(found[1].samples().snapshots), 200, 7);
    EXPECT_LT(found.outlier_fraction(), 0.01);
}

TEST(layers, leave_ringing_to_be_an_impulse)
{
    recording made;
    made.add(second, [](std::size_t t) {
        return t < 500 ? 0 : std::polar(100 * std::exp((500 - static_cast<float>(t)) / 50), 1.F);
    });
    EXPECT_EQ(made.split().size(), 1);
}

TEST(layers, keep_a_transmitter_that_lifts_one_channel_alone)
{
    recording made;
    made.add(first, carrier(100, 0.1F));
    made.add({ 0.1F, 0.1F, 3, 0.1F, 0.1F }, carrier(100, -0.4F, 300, 1000));
    EXPECT_LT(made.split().outlier_fraction(), 0.01);
}

TEST(segment, tells_a_fading_copy_from_another_signal)
{
    for (const bool is_copy : { true, false }) {
        recording made;
        std::vector<sample> wave(snapshots);
        std::generate(wave.begin(), wave.end(), [&] { return 30.F * made.gaussian(); });
        made.add(first, [&](std::size_t t) { return wave[t]; });
        made.add(second, [&](std::size_t t) {
            return carrier(0.3F, 0.005F)(t) * wave[is_copy ? t : snapshots - 1 - t];
        });
        const evidence& seen = made.split()[0].seen();
        ASSERT_EQ(seen.rank, 2);
        EXPECT_NEAR(seen.likeness[1], is_copy ? 1 : 0, 0.1);
    }
}

TEST(segment, counts_every_snapshot_of_a_carrier)
{
    recording made;
    made.add(first, carrier(100, 0.01F));
    made.add(second, carrier(20, 0.013F));
    EXPECT_GT(made.split()[0].seen().snapshots, 0.9 * snapshots);
}

TEST(artefact_remover, offers_the_evidence_without_offsets_only_if_there_are_some)
{
    recording made;
    artefact_remover remover;
    made.add(first, carrier(3, 0.1F));
    EXPECT_FALSE(remover.without(artefact::offset, made.split()[0], 0));
    made.add(second, carrier(1, 0));
    EXPECT_EQ(made.split()[0].seen().rank, 2);
    EXPECT_EQ(remover.without(artefact::offset, made.split()[0], 0).value_or(evidence()).rank, 1);
}

TEST(factor_analysis, finds_no_third_signal_behind_a_dominant_one_and_a_second_far_above_the_noise)
{
    for (const double second : { 100.0, 1e3, 1e4 }) {
        for (const double ratio : { 8.0, 12.0, 30.0 }) {
            const cmatrix signals = cmatrix::NullaryExpr(6, 2, [&](Eigen::Index m, Eigen::Index k) {
                return std::polar(std::sqrt(k == 0 ? ratio * second : second),
                                  static_cast<double>(m * (k + 1)));
            });
            const cmatrix covariance = times_adjoint(signals, signals) + cmatrix::Identity(6, 6);
            const factor_model model =
                factor_analysis(covariance, rvector::Ones(6)).simplest(1e5, 0);
            EXPECT_EQ(model.rank(), 2) << second << ", " << ratio;
            EXPECT_LT((model.noise.array() - 1).abs().maxCoeff(), 0.01);
        }
    }
}

TEST(rank_in_equal_noise, seldom_finds_a_signal_in_a_few_snapshots_of_noise)
{
    recording source;
    int found = 0;
    for (int trial = 0; trial < 1000; ++trial) {
        const int count = 2 + trial % 10;
        const cmatrix noise =
            cmatrix::NullaryExpr(channels, count, [&] { return source.gaussian(); });
        found += rank_in_equal_noise(eigensystem(times_adjoint(noise, noise)).values, count);
    }
    EXPECT_LE(found, 10);
    EXPECT_EQ(rank_in_equal_noise(Eigen::Vector4d(90, 60, 1.2, 0.8), 10), 2);
}

} // namespace
} // namespace gr::robustdoa
