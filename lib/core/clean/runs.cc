#include "core/clean/runs.h"

#include <algorithm>
#include <numeric>

namespace gr::robustdoa
{
namespace
{

//! No impulse lasts this many snapshots without decaying. In short windows an eighth stands for it.
constexpr std::size_t lasting_snapshots = 32;
constexpr std::size_t least_lasting_snapshots = 4;

//! A signal that is on for this much of the time is a transmission, however short its pulses.
constexpr double transmission_share = 0.25;

//! A weak or fading transmission has gaps, where its snapshots passed for noise.
constexpr std::uint32_t longest_gap = 6;

//! A run is no chance cluster of impulses if it is this dense, or if such a cluster would come in
//! under one window in e^6.
constexpr double dense_share = 0.7;
constexpr double chance_log_odds = 6;

//! Ringing falls by tens of dB from its onset to the noise. A run decays if, over some lag, it
//! mostly falls by more than 4 dB. A Gaussian signal does so in 29% of its pairs of snapshots.
constexpr double decay_ratio = 2.5;
constexpr double decaying_share = 0.6;
constexpr std::size_t decay_pairs = 64;

//! Where most of what is dropped rings, this many impulses may pile up into a run that seems level.
constexpr double most_piled_up = 8;

//! The median power of a snapshot's channels, which one channel's impulse cannot sway.
double level(const window& samples, std::size_t t)
{
    std::array<double, max_elements> powers;
    for (int m = 0; m < samples.channels; ++m) {
        powers[m] = power_of(samples.rows[m][t]);
    }
    const auto middle = powers.begin() + (samples.channels - 1) / 2;
    std::nth_element(powers.begin(), middle, powers.begin() + samples.channels);
    return *middle;
}

bool falls_over(const window& samples, std::size_t first, std::size_t span, std::size_t lag)
{
    const std::size_t pairs = std::min(span - lag, decay_pairs);
    std::size_t falls = 0;
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        const std::size_t t = first + pair * (span - lag) / pairs;
        falls += level(samples, t) > decay_ratio * level(samples, t + lag) ? 1 : 0;
    }
    return static_cast<double>(falls) > decaying_share * static_cast<double>(pairs);
}

//! The shorter lags are for impulses that ring into each other. In a long run no lag is so long
//! that one step, from a strong transmitter to a weak one, would pass for decay.
bool decays(const window& samples, std::size_t first, std::size_t span)
{
    for (std::size_t lag = span / (span < lasting_snapshots ? 2 : 4); lag > 0; lag /= 3) {
        if (falls_over(samples, first, span, lag)) {
            return true;
        }
    }
    return false;
}

} // namespace

std::vector<std::uint32_t> transmissions_in(const segment& part)
{
    const window& samples = part.samples();
    const std::uint32_t* const begin = part.cleaned().dropped();
    const std::uint32_t* const end = begin + part.cleaned().dropped_count();
    const auto count = static_cast<double>(end - begin);
    const std::size_t least_span =
        std::clamp(samples.snapshots / 8, least_lasting_snapshots, lasting_snapshots);
    std::vector<std::uint32_t> lasting;
    if (count < least_lasting_snapshots) {
        return lasting;
    }
    const double share = count / static_cast<double>(samples.snapshots);
    // How unlikely it is for one drop to follow another that closely, if they fall at random.
    const double surprise = -std::log1p(-std::pow(1 - share, longest_gap));
    std::vector<std::pair<std::uint32_t, std::size_t>>
        level_runs; // the first snapshot, and the span
    double decaying = 0;
    double rings = 0;
    for (const std::uint32_t* first = begin; first != end;) {
        const std::uint32_t* last = std::min(
            std::adjacent_find(first, end, [](auto a, auto b) { return b - a > longest_gap; }),
            end - 1);
        const auto drops = static_cast<double>(last - first + 1);
        const std::size_t span = *last - *first + 1;
        if (drops > dense_share * static_cast<double>(span) ||
            drops * surprise > std::log(count) + chance_log_odds) {
            if (span >= least_lasting_snapshots && decays(samples, *first, span)) {
                decaying += drops;
                ++rings;
            } else if (span >= least_span) {
                level_runs.emplace_back(*first, span);
            }
        }
        first = last + 1;
    }
    for (const auto& [first, span] : level_runs) {
        if (static_cast<double>(span) >
            std::min(decaying, most_piled_up * decaying / std::max(rings, 1.0))) {
            lasting.resize(lasting.size() + span);
            std::iota(lasting.end() - static_cast<std::ptrdiff_t>(span), lasting.end(), first);
        }
    }
    const double scattered = count - decaying - static_cast<double>(lasting.size());
    if (scattered > transmission_share * static_cast<double>(samples.snapshots)) {
        return { begin, end };
    }
    return lasting;
}

} // namespace gr::robustdoa
