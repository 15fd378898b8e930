#include "core/clean/bursts.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr std::size_t least_snapshots = 3;
constexpr std::size_t few_snapshots = 18;
constexpr std::size_t glance_snapshots = 32;

//! On a scale from unrelated snapshots, 0, to one direction, 1.
constexpr double least_alignment = 0.15;

//! In standard deviations of the overlap of unrelated snapshots, whose tail is long.
constexpr double significance = 7;

//! Deeper nulls would, through errors of calibration, fall on a burst from a steady source's side.
constexpr double null_depth = 0.01;

//! No impulse lasts this many snapshots without decaying.
constexpr std::size_t sustained_snapshots = 32;

//! A signal that is on for this much of the time is a transmission, however short its pulses.
constexpr double transmission_share = 0.25;

//! A weak or fading transmission has gaps, where its snapshots passed for noise.
constexpr std::uint32_t longest_gap = 6;

//! A run whose first few snapshots are this much stronger than its last few is an impulse's
//! ringing.
constexpr double decay_ratio = 15;
constexpr int end_snapshots = 4;

//! The median power in the listed snapshots.
double level(const window& samples, const std::uint32_t* snapshots)
{
    std::array<double, max_elements * end_snapshots> powers;
    const int count = samples.channels * end_snapshots;
    for (int i = 0; i < count; ++i) {
        powers[i] = power_of(samples.rows[i / end_snapshots][snapshots[i % end_snapshots]]);
    }
    std::nth_element(powers.begin(), powers.begin() + count / 2, powers.begin() + count);
    return powers[count / 2];
}

} // namespace

std::optional<evidence>
burst_finder::find(const window& samples, const cleaner& steady, std::size_t most)
{
    const std::size_t dropped = steady.dropped_count();
    if (dropped < least_snapshots) {
        return std::nullopt;
    }
    const int channels = samples.channels;
    cmatrix inverse = steady.covariance();
    const double power = inverse.trace().real();
    const double loading = (null_depth + 1 / steady.kept_snapshots()) * power;
    inverse.diagonal().array() += loading;
    invert(inverse);
    d_whitener = cholesky(inverse).adjoint();
    // This quick look spares the full analysis for impulses that hit the elements one by one.
    if (!are_aligned(samples, steady.dropped(), dropped)) {
        return std::nullopt;
    }

    const std::size_t count = std::min(dropped, most);
    const window& burst = d_dropped.gather(
        samples, count, [&](std::size_t i) { return steady.dropped()[i * dropped / count]; });
    d_pilot.draw(burst);
    // A few snapshots show their level poorly, and are too few for later passes to put it right.
    const double headroom = count < few_snapshots ? 4 : 1;
    if (d_pilot.samples().snapshots == 0 || !d_cleaner.clean(burst, d_pilot, 0, headroom)) {
        return std::nullopt;
    }
    cmatrix loaded = d_cleaner.covariance();
    loaded.diagonal().array() += loading;

    evidence seen;
    seen.covariance = times_adjoint(times(d_whitener, loaded), d_whitener);
    seen.snapshots = d_cleaner.kept_snapshots();
    seen.repeats = d_meter.measure(burst, d_cleaner);
    const rvector values = eigensystem(seen.covariance).values;
    const double edge = 1 + std::sqrt(channels * seen.repeats.in_noise / seen.snapshots);
    const int signals = d_cleaner.analysis() ? d_cleaner.model().rank() : 1;
    // The steady background is 1 by construction, but impulses of no direction may add to it.
    seen.noise = std::max(1.0, values.tail(channels - signals).mean());
    seen.rank =
        static_cast<int>((values.head(signals).array() > 1.5 * edge * edge * seen.noise).count());
    // That settles whether there is a signal. The steady source, as noise, would only cloud it
    // again.
    seen.repeats.in_noise = 1;
    return seen.rank > 0 ? std::optional(seen) : std::nullopt;
}

bool burst_finder::recurs(const window& samples, const cleaner& steady)
{
    d_onsets.clear();
    const std::uint32_t* dropped = steady.dropped();
    for (std::size_t i = 0; i < steady.dropped_count() && d_onsets.size() < glance_snapshots; ++i) {
        if (i == 0 || dropped[i] > dropped[i - 1] + 2) {
            d_onsets.push_back(dropped[i]);
        }
    }
    return are_aligned(samples, d_onsets.data(), d_onsets.size());
}

//! Compares phases alone, so that an impulse on one element spoils no more than its own sample.
bool burst_finder::are_aligned(const window& samples,
                               const std::uint32_t* snapshots,
                               std::size_t listed) const
{
    const std::size_t count = std::min(listed, glance_snapshots);
    if (count < least_snapshots) {
        return false;
    }
    cmatrix phasors(samples.channels, count);
    for (std::size_t i = 0; i < count; ++i) {
        for (int m = 0; m < samples.channels; ++m) {
            const std::complex<double> z = samples.rows[m][snapshots[i * listed / count]];
            phasors(m, static_cast<Eigen::Index>(i)) = std::isfinite(std::norm(z)) ? z : 0;
        }
    }
    phasors = times(d_whitener, phasors);
    phasors.array() *= (phasors.array().abs2() * samples.channels + 1e-300).rsqrt();
    const auto n = static_cast<double>(count);
    const double overlap = (times_adjoint(phasors, phasors).squaredNorm() - n) / (n * (n - 1));
    const double chance = 1.0 / samples.channels;
    const double deviation = chance * std::sqrt((1 - chance) * 2 / (n * (n - 1)));
    return overlap > chance + std::max(least_alignment * (1 - chance), significance * deviation);
}

bool drops_are_sustained(const window& samples, const cleaner& steady)
{
    const auto count = static_cast<double>(steady.dropped_count());
    if (count < least_snapshots) {
        return false;
    }
    const double share = count / static_cast<double>(samples.snapshots);
    // How unlikely it is for one drop to follow another that closely, if they fall at random.
    const double surprise = -std::log1p(-std::pow(1 - share, longest_gap));
    const std::size_t least_span =
        std::clamp<std::size_t>(samples.snapshots / 8, 4, sustained_snapshots);
    const std::uint32_t* end = steady.dropped() + steady.dropped_count();
    double lasting = 0;
    double decaying = 0;
    for (const std::uint32_t* first = steady.dropped(); first != end;) {
        const std::uint32_t* last =
            std::adjacent_find(first, end, [](auto a, auto b) { return b - a > longest_gap; });
        last = std::min(last, end - 1);
        const auto drops = static_cast<double>(last - first + 1);
        const std::size_t span = *last - *first + 1;
        const bool is_dense = drops > 0.7 * static_cast<double>(span);
        const bool stands_out =
            drops * surprise > std::log(count) + 6 || drops > std::max(0.7 * count, 10.0);
        if (drops >= 2 * end_snapshots &&
            level(samples, first) > decay_ratio * level(samples, last + 1 - end_snapshots)) {
            decaying += drops;
        } else if (span >= least_span && (is_dense || stands_out)) {
            lasting += drops;
        }
        first = last + 1;
    }
    return 2 * lasting > count || (share > transmission_share && 3 * decaying < count);
}

} // namespace gr::robustdoa
