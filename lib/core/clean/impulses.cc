#include "core/clean/impulses.h"

#include "core/clean/envelope.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr std::size_t least_snapshots = 3;
constexpr std::size_t glance_snapshots = 32;

//! On a scale from unrelated snapshots, 0, to one direction, 1.
constexpr double least_alignment = 0.15;

//! In standard deviations of the overlap of unrelated snapshots, whose tail is long.
constexpr double significance = 7;

//! Dropped snapshots that are no further apart than this belong to one event.
constexpr std::uint32_t same_event = 2;

void spread_evenly(const cleaner& cleaned, std::size_t most, std::vector<std::uint32_t>& chosen)
{
    chosen.resize(std::min(cleaned.dropped_count(), most));
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        chosen[i] = cleaned.dropped()[i * cleaned.dropped_count() / chosen.size()];
    }
}

} // namespace

const evidence* impulse_finder::find(const segment& background, std::size_t most)
{
    const cleaner& steady = background.cleaned();
    if (steady.dropped_count() < least_snapshots) {
        return nullptr;
    }
    cmatrix loaded = steady.covariance();
    loaded.diagonal().array() += (null_depth + 1 / steady.kept_snapshots()) * loaded.trace().real();
    d_whitener = inverse_root(loaded);
    // This quick look spares the full analysis for impulses that hit the elements one by one.
    spread_evenly(steady, glance_snapshots, d_chosen);
    if (!are_aligned(background.samples())) {
        return nullptr;
    }
    spread_evenly(steady, most, d_chosen);
    d_dropped.take(background.samples(), d_chosen);
    return d_dropped.clean() ? &d_dropped.seen() : nullptr;
}

bool impulse_finder::recurs(const segment& background)
{
    const cleaner& steady = background.cleaned();
    const std::uint32_t* dropped = steady.dropped();
    d_chosen.clear();
    for (std::size_t i = 0; i < steady.dropped_count() && d_chosen.size() < glance_snapshots; ++i) {
        if (i == 0 || dropped[i] > dropped[i - 1] + same_event) {
            d_chosen.push_back(dropped[i]);
        }
    }
    return d_chosen.size() >= least_snapshots && are_aligned(background.samples());
}

bool impulse_finder::are_pulses(const segment& background, const cvector& weights)
{
    const cleaner& steady = background.cleaned();
    std::size_t onsets = 1;
    for (std::size_t i = 1; i < steady.dropped_count(); ++i) {
        onsets += steady.dropped()[i] > steady.dropped()[i - 1] + 1 ? 1 : 0;
    }
    return steady.dropped_count() >= std::max(glance_snapshots, least_snapshots * onsets) &&
           holds_level(d_dropped, weights);
}

//! Compares phases alone, so that an impulse on one element spoils no more than its own sample.
bool impulse_finder::are_aligned(const window& samples) const
{
    const auto count = static_cast<Eigen::Index>(d_chosen.size());
    cmatrix phasors = cmatrix::NullaryExpr(samples.channels, count, [&](auto m, auto i) {
        const complex z = samples.rows[m][d_chosen[i]];
        return std::isfinite(std::norm(z)) ? z : 0;
    });
    phasors = times(d_whitener, phasors);
    phasors.array() *=
        (phasors.array().abs2() * samples.channels + std::numeric_limits<double>::min()).rsqrt();
    const auto n = static_cast<double>(count);
    const double overlap = (times_adjoint(phasors, phasors).squaredNorm() - n) / (n * (n - 1));
    const double chance = 1.0 / samples.channels;
    const double deviation = chance * std::sqrt((1 - chance) * 2 / (n * (n - 1)));
    return overlap > chance + std::max(least_alignment * (1 - chance), significance * deviation);
}

} // namespace gr::robustdoa
