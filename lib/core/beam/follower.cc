#include "follower.h"

#include "core/require.h"

#include <algorithm>
#include <limits>

namespace gr::robustdoa::beams
{

namespace
{

using kind = beam_choice::kind;

//! Sources of much the same strength would otherwise trade ranks in every window.
constexpr double rank_hysteresis_db = 3;

} // namespace

void check(const beam_choice& choice)
{
    const double value = choice.value;
    if (choice.by == kind::azimuth_deg) {
        require(std::isfinite(value), "azimuth_deg must be a finite number, not ", value);
        return;
    }
    const bool is_rank = choice.by == kind::rank;
    const int most = is_rank ? max_elements - 1 : std::numeric_limits<int>::max();
    require(value >= 0 && value <= most && value == std::floor(value),
            is_rank ? "rank" : "track",
            " must be a whole number from 0 to ",
            most,
            ", not ",
            value);
}

follower::follower(const beam_choice& choice, double tolerance_deg) : d_tolerance_deg(tolerance_deg)
{
    choose(choice);
}

void follower::choose(const beam_choice& choice)
{
    d_choice = choice;
    d_aim_deg = choice.by == kind::azimuth_deg ? std::optional(choice.value) : std::nullopt;
    d_other_tracks_deg.clear();
    forget_sources();
}

void follower::forget_sources()
{
    d_held = 0;
    d_heard_beside.clear();
}

void follower::hear_tracks(const std::vector<int>& ids, const std::vector<double>& azimuths_deg)
{
    const auto own = std::find(ids.begin(), ids.end(), d_choice.value);
    if (d_choice.by == kind::track && own != ids.end()) {
        d_aim_deg = azimuths_deg[own - ids.begin()];
        d_other_tracks_deg = azimuths_deg;
        d_other_tracks_deg.erase(d_other_tracks_deg.begin() + (own - ids.begin()));
    }
}

const talker* follower::pick(const std::vector<talker>& talkers)
{
    const auto found = std::find_if(
        talkers.begin(), talkers.end(), [this](const talker& heard) { return heard.id == d_held; });
    const talker* picked = found == talkers.end() ? nullptr : &*found;
    if (d_choice.by == kind::rank) {
        picked = by_rank(talkers, picked);
    } else if (!picked || is_another(*picked)) {
        picked = nearest(talkers);
    }
    d_held = picked ? picked->id : 0;
    if (picked && d_choice.by == kind::azimuth_deg) {
        d_aim_deg = picked->azimuth_deg;
        d_heard_beside.clear();
        for (const talker& heard : talkers) {
            if (&heard != picked) {
                d_heard_beside.push_back(heard.id);
            }
        }
    }
    return picked;
}

const talker* follower::by_rank(const std::vector<talker>& talkers, const talker* held) const
{
    const auto rank = static_cast<std::size_t>(d_choice.value);
    if (rank >= talkers.size()) {
        return nullptr;
    }
    const talker* ranked = &talkers[rank];
    return held && std::abs(held->power_db - ranked->power_db) < rank_hysteresis_db ? held : ranked;
}

const talker* follower::nearest(const std::vector<talker>& talkers) const
{
    if (!d_aim_deg) {
        return nullptr;
    }
    const talker* best = nullptr;
    double reach_deg = d_tolerance_deg;
    for (const talker& heard : talkers) {
        const double distance_deg = heard.distance_deg(*d_aim_deg);
        if (distance_deg <= reach_deg && !is_another(heard)) {
            best = &heard;
            reach_deg = distance_deg;
        }
    }
    return best;
}

bool follower::is_another(const talker& heard) const
{
    if (d_choice.by != kind::track) {
        return std::count(d_heard_beside.begin(), d_heard_beside.end(), heard.id) > 0;
    }
    const double own_deg = heard.distance_deg(d_aim_deg.value_or(0));
    return own_deg > d_tolerance_deg ||
           std::any_of(d_other_tracks_deg.begin(), d_other_tracks_deg.end(), [&](double track_deg) {
               return heard.distance_deg(track_deg) < own_deg;
           });
}

} // namespace gr::robustdoa::beams
