#include "core/band/roster.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::robustdoa::band
{
namespace
{

//! Frequencies this close are one channel, however narrow the signals.
constexpr double same_frequency_hz = 1e3;

//! An emitter is remembered through a pause in a conversation.
constexpr double memory_s = 10;

//! A bearing may move by three error bars, and by what a car turns between two windows.
constexpr double gate_sigmas = 3;
constexpr double gate_deg = 10;

//! Bearings within this share of the gate are too close for two emitters to have been resolved.
constexpr double twin_distance = 0.2;

//! A hop's measured width is within this factor of the last, or a channel's breadth of it.
constexpr double width_ratio = 2;

channel joined(const channel& a, const channel& b)
{
    const double low = std::min(a.centre_hz - a.width_hz / 2, b.centre_hz - b.width_hz / 2);
    const double high = std::max(a.centre_hz + a.width_hz / 2, b.centre_hz + b.width_hz / 2);
    return { (low + high) / 2, high - low };
}

std::vector<sighting> by_emitter(const std::vector<band_signal>& signals)
{
    std::vector<sighting> seen;
    for (const band_signal& signal : signals) {
        const channel own{ signal.frequency_hz, signal.bandwidth_hz };
        if (signal.emitter == static_cast<int>(seen.size())) {
            seen.push_back({ 0, own, false, signal });
            continue;
        }
        sighting& all = seen[signal.emitter];
        all.hops = all.hops || !all.occupied.is_shared_with(own);
        all.occupied = joined(all.occupied, own);
        all.strongest = signal.power_db > all.strongest.power_db ? signal : all.strongest;
    }
    return seen;
}

double turn_deg(const sighting& from, const sighting& to)
{
    return std::remainder(to.strongest.azimuth_deg - from.strongest.azimuth_deg, 360);
}

double error_deg(const sighting& a, const sighting& b)
{
    return gate_sigmas * std::hypot(a.strongest.sigma_deg, b.strongest.sigma_deg);
}

//! How far the bearing has moved, as a share of the gate; infinite if the two cannot be one.
double distance(const sighting& before, const sighting& now)
{
    const band_signal& a = before.strongest;
    const band_signal& b = now.strongest;
    const auto [narrower, wider] = std::minmax(a.bandwidth_hz, b.bandwidth_hz);
    const bool has_hopped = (before.hops || now.hops) && a.burst && b.burst &&
                            wider < width_ratio * (narrower + same_frequency_hz);
    if (!has_hopped && !before.occupied.is_shared_with(now.occupied)) {
        return std::numeric_limits<double>::infinity();
    }
    return std::abs(turn_deg(before, now)) / (gate_deg + error_deg(before, now));
}

} // namespace

bool channel::is_shared_with(const channel& other) const
{
    const double apart_hz = std::abs(centre_hz - other.centre_hz);
    return apart_hz <= same_frequency_hz || 2 * apart_hz < std::min(width_hz, other.width_hz);
}

std::vector<roster::entry>::iterator roster::nearest_to(const sighting& now)
{
    auto nearest = d_entries.end();
    double least = 1;
    for (auto each = d_entries.begin(); each != d_entries.end(); ++each) {
        if (const double apart = distance(each->last, now); apart < least) {
            least = apart;
            nearest = each;
        }
    }
    return nearest;
}

double roster::common_turn_deg(const std::vector<sighting>& seen)
{
    std::vector<double> turns;
    for (const sighting& now : seen) {
        const auto before = now.hops ? d_entries.end() : nearest_to(now);
        if (before != d_entries.end() && before->time_s == d_time_s) {
            turns.push_back(turn_deg(before->last, now));
        }
    }
    if (turns.empty()) {
        return 0;
    }
    std::sort(turns.begin(), turns.end());
    // Of an even number the smaller middle one, since one of two may be moving by itself.
    const auto is_smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    return std::min(turns[(turns.size() - 1) / 2], turns[turns.size() / 2], is_smaller);
}

std::vector<sighting> roster::update(const std::vector<band_signal>& signals, double time_s)
{
    // The entries run from the longest unseen to the latest.
    const auto is_recent = [&](const entry& each) { return time_s - each.time_s <= memory_s; };
    const auto beyond_room = std::max(static_cast<int>(d_entries.size()) - most_signals, 0);
    d_entries.erase(d_entries.begin(),
                    std::find_if(d_entries.begin() + beyond_room, d_entries.end(), is_recent));

    std::vector<sighting> seen = by_emitter(signals);
    const double turned_deg = common_turn_deg(seen);
    for (entry& each : d_entries) {
        each.last.strongest.azimuth_deg += turned_deg;
    }
    d_time_s = time_s;

    std::vector<const sighting*> distinct;
    for (sighting& now : seen) {
        // A strong signal that sweeps during the window is located as two, within the sweep.
        const auto whole = std::find_if(distinct.begin(), distinct.end(), [&](const auto* other) {
            return other->occupied.is_shared_with(now.occupied) &&
                   std::abs(turn_deg(*other, now)) < std::abs(turned_deg) + error_deg(*other, now);
        });
        if (whole != distinct.end()) {
            now.id = (*whole)->id;
            continue;
        }
        distinct.push_back(&now);
        const auto nearest = nearest_to(now);
        if (nearest == d_entries.end()) {
            now.id = d_last_id = d_last_id % std::numeric_limits<int>::max() + 1;
            continue;
        }
        const sighting before = nearest->last;
        now.id = before.id;
        d_entries.erase(nearest);
        // An emitter that was once taken for two goes back to its first number.
        const auto is_twin = [&](const entry& each) {
            const bool is_one = distance(each.last, now) < twin_distance;
            now.id = is_one ? std::min(now.id, each.last.id) : now.id;
            return is_one;
        };
        d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), is_twin),
                        d_entries.end());
        if (before.hops && now.strongest.burst) {
            now.hops = true;
            now.occupied = joined(now.occupied, before.occupied);
        }
    }
    for (const sighting* now : distinct) {
        d_entries.push_back({ *now, time_s });
    }
    return seen;
}

} // namespace gr::robustdoa::band
