#include "core/clean/segment.h"

#include "core/algebra/statistics.h"
#include "core/clean/envelope.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! So few snapshots show their level poorly, and are too few for later passes to put it right. The
//! first pass then allows for this many times the level.
constexpr std::size_t scant_snapshots = 18;
constexpr double scant_headroom = 4;

//! In the last two dimensions, any signal can pass for unequal noise. Beyond this ratio, 7 dB, a
//! signal is the likelier: a receiver's channels differ by less.
constexpr double hidden_signal_ratio = 5;

//! Noise alone passes each test of an eigenvalue this often, and that is its normal deviate.
constexpr double false_alarm = 1e-3;
constexpr double false_alarm_deviate = 3.1;

//! The lower quantile of a mean of that many unit exponentials; for few, by the tail's leading
//! term.
double least_mean(double count)
{
    return std::max(gamma_limit(count, -false_alarm_deviate),
                    std::pow(false_alarm, 1 / count) / std::exp(1.0));
}

} // namespace

int rank_in_equal_noise(const rvector& values, double snapshots)
{
    const auto channels = static_cast<int>(values.size());
    int rank = 0;
    for (int k = 0; k + 1 < channels && k + 1 < snapshots; ++k) {
        // The largest eigenvalue of a Wishart matrix: its edge, and two Tracy-Widom widths beyond.
        const double rows = std::sqrt(channels - k);
        const double columns = std::sqrt(snapshots - k);
        const double edge = (rows + columns) * (rows + columns + std::cbrt(1 / rows + 1 / columns));
        const double freedom = (channels - k - 1) * (snapshots - k - 1);
        const double rest = std::max(values.tail(channels - k - 1).sum(), noise_floor * values[0]);
        if (values[k] / edge > rest / (freedom * least_mean(freedom))) {
            rank = k + 1;
        }
    }
    return rank;
}

void segment::take(const window& samples)
{
    d_samples = samples;
    d_pilot.draw(samples);
}

void segment::take(const window& from, const std::vector<std::uint32_t>& snapshots)
{
    take(d_copy.gather(from, snapshots.size(), [&](std::size_t i) { return snapshots[i]; }));
}

bool segment::clean(int least_rank, const segment* quieter)
{
    const bool is_excerpt = d_samples.rows[0] == d_copy.view().rows[0];
    const double headroom =
        is_excerpt && d_samples.snapshots < scant_snapshots ? scant_headroom : 1;
    if (d_pilot.samples().snapshots == 0 ||
        !d_cleaner.clean(d_samples, d_pilot, least_rank, headroom)) {
        return false;
    }
    d_seen.covariance = d_cleaner.covariance();
    d_repeats = {};
    if (d_cleaner.analysis()) {
        describe(least_rank, quieter);
    } else {
        describe_few();
    }
    d_seen.likeness = d_seen.rank > 1 ? measure_likeness(*this) : rvector();
    return true;
}

void segment::describe(int least_rank, const segment* quieter)
{
    d_repeats = measure_redundancy(*this);
    if (quieter) { // what passes for noise here may be one of its signals
        d_repeats.in_noise = std::min(d_repeats.in_noise, quieter->d_repeats.in_noise);
    }
    // However slowly the noise changes, a signal far above it is one.
    const double independent =
        std::max(d_cleaner.kept_snapshots() / d_repeats.in_noise, few_snapshots);
    const factor_model& model = d_cleaner.model();
    // A given count may include echoes, or sources that are not there.
    const bool is_counted = d_repeats.in_noise == 1 && model.rank() > least_rank;
    d_seen.rank =
        is_counted || model.rank() == 0
            ? model.rank()
            : std::min(d_cleaner.analysis()->simplest(independent, 0).rank(), model.rank());
    d_seen.noise = model.noise;
    d_seen.noise_share = d_cleaner.noise_share(model.rank());
    d_seen.snapshots =
        std::max(d_cleaner.effective_snapshots(model.rank()) / d_repeats.in_bearings, 1.0);

    const int channels = d_samples.channels;
    if (d_seen.rank > 0 && d_seen.rank == channels - 2 &&
        model.noise.maxCoeff() > hidden_signal_ratio * model.noise.minCoeff()) {
        d_seen.eigen = eigensystem(d_seen.covariance);
        const rvector& values = d_seen.eigen.values;
        if (values[channels - 2] > hidden_signal_ratio * values[channels - 1]) {
            d_seen.rank = channels - 1;
            d_seen.noise.setConstant(std::max(values[channels - 1], noise_floor * values.mean()));
            return;
        }
    }
    d_seen.eigen = eigensystem(d_seen.equalised());
    if (d_repeats.in_noise > 1) { // the factor model's test is for many snapshots
        d_seen.rank = std::clamp(
            rank_in_equal_noise(d_seen.eigen.values, independent), d_seen.rank, model.rank());
    }
}

void segment::describe_few()
{
    const int channels = d_samples.channels;
    const double snapshots = d_cleaner.kept_snapshots();
    d_seen.eigen = eigensystem(d_seen.covariance);
    const rvector& values = d_seen.eigen.values;
    d_seen.rank = rank_in_equal_noise(values, snapshots);
    // The next eigenvector may be a signal too, which only its direction can show.
    const int signals = std::min(d_seen.rank + 1, channels - 1);
    const double noise =
        values.tail(channels - signals).mean() * snapshots / std::max(snapshots - signals, 1.0);
    d_seen.noise.setConstant(channels, std::max(noise, noise_floor * values.mean()));
    d_seen.noise_share = 1;
    d_seen.snapshots = snapshots;
}

void segment::clean_again(const factor_model& model)
{
    d_seen.likeness.resize(0);
    d_cleaner.clean_again(model);
    d_seen.covariance = d_cleaner.covariance();
    d_seen.eigen = eigensystem(d_seen.covariance);
    const double snapshots = d_cleaner.kept_snapshots();
    const int channels = d_samples.channels;
    if (!d_cleaner.analysis()) {
        d_seen.rank = rank_in_equal_noise(d_seen.eigen.values, snapshots);
    }
    d_seen.noise.setConstant(channels, unexplained_noise(d_seen.covariance, model.loadings));
    d_seen.noise_share = d_cleaner.noise_share(model.rank());
    d_seen.snapshots = d_cleaner.effective_snapshots(model.rank()) / d_repeats.in_bearings;
}

const window& segment::cleaned_stretch(std::size_t most)
{
    std::size_t first = 0;
    while (first < d_cleaner.dropped_count() && d_cleaner.dropped()[first] == first) {
        ++first;
    }
    const std::size_t count = std::min(most, d_samples.snapshots);
    d_cleaner.write_cleaned(d_samples.slice(std::min(first, d_samples.snapshots - count), count),
                            d_stretch.resize(d_samples.channels, count));
    return d_stretch.view();
}

} // namespace gr::robustdoa
