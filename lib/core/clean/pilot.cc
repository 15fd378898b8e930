#include "core/clean/pilot.h"

#include "core/clean/evidence.h"
#include "core/clean/outlier_kernel.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! The level comes from this many snapshots, whose medians differ by up to this ratio by chance.
constexpr std::size_t level_snapshots = 40;
constexpr double chance_ratio = 1.5;

//! Fewer snapshots than this show no channel to be stuck.
constexpr Eigen::Index least_to_judge = 8;

//! With fewer snapshots than this, one channel's median is too likely to be an impulse.
//! Each snapshot then lets its level differ from the others' by this much more.
constexpr std::size_t reliable_snapshots = 40;
constexpr double ratio_a_snapshot = 0.05;

//! Of Gaussian samples: their mean power over the level that usual_level() draws.
constexpr double mean_over_low_level = 1.8;

//! A level may last if this many draws in a row have it, and does if most of this many samples do.
constexpr std::size_t lasting_draws = 4;
constexpr std::size_t lasting_samples = 32;

//! A stuck converter jitters by less than this share of its value, and has less than this share of
//! the noise of any channel that works.
constexpr float stuck_jitter = 0.01F;
constexpr double stuck_noise = 0.01;

bool differ(sample a, sample b)
{
    const auto size = [](sample z) { return std::abs(z.real()) + std::abs(z.imag()); };
    return !(size(a - b) <= stuck_jitter * size(a));
}

bool is_usable(const window& samples, std::size_t t)
{
    int m = 0;
    while (m < samples.channels && power_of(samples.rows[m][t]) == 0) {
        ++m;
    }
    return m < samples.channels;
}

//! Where the median of that many sorted values is. Of an even count it is the lower, the further
//! from impulses; but of four or six, half can lie in two waves' nulls.
std::ptrdiff_t middle_of(std::ptrdiff_t count)
{
    return (count == 4 || count == 6 ? count : count - 1) / 2;
}

//! The median of the positive values, which it reorders; zero if there are none.
double positive_median(double* values, std::size_t count)
{
    double* end = std::remove(values, values + count, 0.0);
    if (end == values) {
        return 0;
    }
    double* middle = values + middle_of(end - values);
    std::nth_element(values, middle, end);
    return *middle;
}

//! Sorts every row at once, by a network that has no branches to mispredict.
void sort_rows(Eigen::Ref<Eigen::ArrayXXd> values)
{
    for (Eigen::Index last = 1; last < values.cols(); ++last) {
        for (Eigen::Index n = last; n > 0; --n) {
            double* const low = &values(0, n - 1);
            double* const high = &values(0, n);
            for (Eigen::Index i = 0; i < values.rows(); ++i) {
                std::tie(low[i], high[i]) =
                    std::pair(std::min(low[i], high[i]), std::max(low[i], high[i]));
            }
        }
    }
}

//! The lower quartile of a channel's power around snapshot \p t.
double lasting_level(const window& samples, int channel, std::size_t t)
{
    const sample* first = samples.rows[channel] + std::min(t - std::min(t, lasting_samples / 2),
                                                           samples.snapshots - lasting_samples);
    std::array<double, lasting_samples> powers;
    std::transform(first, first + lasting_samples, powers.begin(), power_of);
    std::nth_element(powers.begin(), powers.begin() + lasting_samples / 4, powers.end());
    return powers[lasting_samples / 4];
}

//! The median power of the change from one sample to the next.
double usual_step(const sample* row, std::size_t count)
{
    std::array<double, pilot::max_snapshots> steps{};
    for (std::size_t t = 1; t < count; ++t) {
        steps[t] = power_of(row[t] - row[t - 1]);
    }
    std::nth_element(steps.begin(), steps.begin() + count / 2, steps.begin() + count);
    return steps[count / 2];
}

//! The median of the positive \p ratios, drawn toward 1. Differences within chance are none, so
//! that a signal near the level passes on all channels or on none.
double ratio_beyond_chance(double* ratios, std::size_t count)
{
    unsigned positive = 0;
    unsigned low = 0;
    unsigned high = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const auto ratio = static_cast<float>(ratios[i]); // which SSE2 can count in vectors
        positive += ratio > 0 ? 1 : 0;
        low += ratio < static_cast<float>(1 / chance_ratio) ? 1 : 0;
        high += ratio > static_cast<float>(chance_ratio) ? 1 : 0;
    }
    // Counting is far cheaper than selecting, and nearly always settles it.
    if (positive == 0 || 2 * std::max<std::size_t>(low - (count - positive), high) < positive) {
        return 1;
    }
    const double median = positive_median(ratios, count);
    return median / std::clamp(median, 1 / chance_ratio, chance_ratio);
}

//! The median over stretches of time of a low level in each, as a mean power. So scattered impulses
//! may fill half of the snapshots and more, while a signal that is on for most of the time counts.
double usual_level(double* levels, std::size_t count)
{
    constexpr std::size_t stretch = 5;
    if (count < 2 * stretch) {
        return positive_median(levels, count) / std::log(2.0); // as for Gaussian samples
    }
    for (std::size_t i = 0; i < count / stretch; ++i) {
        double lowest = levels[i * stretch];
        double second = std::numeric_limits<double>::infinity();
        for (std::size_t n = i * stretch + 1; n < (i + 1) * stretch; ++n) {
            second = std::min(second, std::max(lowest, levels[n]));
            lowest = std::min(lowest, levels[n]);
        }
        levels[i] = second;
    }
    double* middle = levels + (count / stretch - 1) / 2;
    std::nth_element(levels, middle, levels + count / stretch);
    return mean_over_low_level * *middle;
}

} // namespace

void pilot::draw(const window& samples)
{
    const std::size_t strata = std::min(samples.snapshots, max_snapshots);
    d_whole = samples;
    std::size_t count = 0;
    std::uint32_t jitter = 0;
    for (std::size_t stratum = 0, begin = 0; stratum < strata; ++stratum) {
        const std::size_t end = strata < max_snapshots
                                    ? stratum + 1
                                    : (stratum + 1) * samples.snapshots / max_snapshots;
        jitter += 0x9E3779B9; // the golden ratio's steps fall in with no periodic interference
        std::size_t t = begin + (std::uint64_t{ jitter } * (end - begin) >> 32);
        if (!is_usable(samples, t)) {
            for (t = begin; t < end && !is_usable(samples, t);) {
                ++t;
            }
        }
        d_chosen[count] = t;
        count += t < end ? 1 : 0;
        begin = end;
    }
    d_buffer.gather(samples, count, [this](std::size_t i) { return d_chosen[i]; });
}

channel_list pilot::live_channels() const
{
    const window& drawn = samples();
    const auto snapshots = static_cast<Eigen::Index>(drawn.snapshots);
    const auto step = static_cast<Eigen::Index>(1 + drawn.snapshots / level_snapshots);
    channel_list finite(drawn.channels);
    channel_list changes(drawn.channels);
    for (int m = 0; m < drawn.channels; ++m) {
        const sample* row = drawn.rows[m];
        int finite_count = 0;
        int change_count = 0;
        for (Eigen::Index t = 0; t < snapshots; t += step) {
            finite_count += std::isfinite(row[t].real() + row[t].imag()) ? 1 : 0;
            change_count += t > 0 && differ(row[t], row[t - 1]) ? 1 : 0;
        }
        const bool silent =
            std::all_of(row, row + snapshots, [](sample z) { return power_of(z) == 0; });
        finite[m] = silent ? 0 : finite_count;
        changes[m] = change_count;
    }
    // Constant values on most channels are a noiseless carrier at the tuned frequency.
    const auto present = (finite.array() > 0 &&
                          2 * finite.array() > (snapshots < least_to_judge ? 0 : finite.maxCoeff()))
                             .eval();
    auto varies = (present && 4 * changes.array() > changes.maxCoeff()).eval();
    if (varies.any() && varies.count() < present.count()) {
        // A strong carrier at the tuned frequency holds a channel as still, but not its noise.
        const rvector steps = rvector::NullaryExpr(drawn.channels, [&](Eigen::Index m) {
            return usual_step(drawn.rows[m], drawn.snapshots);
        });
        const double quietest = varies.select(steps, steps.maxCoeff()).minCoeff();
        varies = varies || (present && steps.array() > stuck_noise * quietest);
    }
    const auto& live =
        2 * varies.count() >= present.count() && snapshots >= least_to_judge ? varies : present;
    channel_list channels(live.count());
    for (int m = 0, found = 0; m < drawn.channels; ++m) {
        if (live[m]) {
            channels[found++] = m;
        }
    }
    return channels;
}

// A median for each channel alone could land on the signal in one channel and on the noise in
// another when a transmitter is on for half the window. So all share one level, drawn from
// each snapshot's median, and differ by their usual ratio to the rest.
rvector pilot::usual_powers()
{
    const window& drawn = samples();
    const std::size_t count = std::min(drawn.snapshots, level_snapshots);
    const auto rows = static_cast<Eigen::Index>(count);
    d_powers.resize(rows, drawn.channels);
    std::array<std::uint32_t, level_snapshots> places;
    for (std::uint32_t i = 0; i < count; ++i) {
        places[i] = count < level_snapshots ? i : i * drawn.snapshots / level_snapshots;
    }
    for (int m = 0; m < drawn.channels; ++m) {
        for (Eigen::Index i = 0; i < rows; ++i) {
            d_powers(i, m) = power_of(drawn.rows[m][places[i]]);
        }
    }
    sort_rows(d_sorted = d_powers);
    std::array<double, level_snapshots> levels;
    for (Eigen::Index i = 0; i < rows; ++i) {
        Eigen::Index zeros = 0;
        while (zeros + 1 < drawn.channels && d_sorted(i, zeros) == 0) {
            ++zeros;
        }
        levels[i] = d_sorted(i, zeros + middle_of(drawn.channels - zeros));
    }
    d_powers.colwise() *= Eigen::ArrayXd::Map(levels.data(), rows).inverse().eval();
    const double level = usual_level(levels.data(), count);
    const double widest = count < reliable_snapshots
                              ? 1 + ratio_a_snapshot * static_cast<double>(count)
                              : 1 / (noise_floor * noise_floor);
    rvector powers(drawn.channels);
    for (int m = 0; m < drawn.channels; ++m) {
        powers[m] =
            level * std::clamp(ratio_beyond_chance(&d_powers(0, m), count), 1 / widest, widest);
    }
    allow_for_lasting_levels(powers);
    return powers;
}

// A transmitter that keys on may lift one antenna above suspicion and leave the others below it.
// That sample would then be replaced in every snapshot, and the model would learn the replacement.
void pilot::allow_for_lasting_levels(rvector& powers) const
{
    const window& drawn = samples();
    for (int m = 0; m < drawn.channels && d_whole.snapshots >= 2 * lasting_samples; ++m) {
        const auto is_suspect = [&](int channel, std::size_t i) {
            return power_of(drawn.rows[channel][i]) > suspect_threshold * powers[channel];
        };
        for (std::size_t i = lasting_draws; i <= drawn.snapshots; ++i) {
            std::size_t run = 0;
            while (run < lasting_draws && is_suspect(m, i - 1 - run)) {
                ++run;
            }
            if (run < lasting_draws) {
                i += lasting_draws - 1 - run;
                continue;
            }
            const std::size_t middle = i - lasting_draws / 2;
            int suspects = 0;
            for (int channel = 0; channel < drawn.channels; ++channel) {
                suspects += is_suspect(channel, middle) ? 1 : 0;
            }
            if (drawn.channels - suspects >= enough_channels(drawn.channels)) {
                powers[m] = std::max(powers[m], lasting_level(d_whole, m, d_chosen[middle]));
            }
        }
    }
}

} // namespace gr::robustdoa
