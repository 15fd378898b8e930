#include "core/locate/grid_search.h"

#include "core/algebra/angles.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! The search begins as if the array bent this share of each signal, as the grid's own step does.
constexpr double starting_error = 1e-3;

//! A second peak with this share of the first one's gain may be the truth.
constexpr float rival_share = 0.8F;

//! Two coherent waves on a ring of five trapped none of 400 trials with this many starts.
constexpr int pair_starts = 4;
constexpr int max_anchors = 120;

//! The places of the highest local maxima among the first \p size values, highest first.
channel_list highest_peaks(const std::vector<float>& values, int size, bool wraps, int wanted)
{
    channel_list peaks(wanted + 1);
    int found = 0;
    for (int i = 0; i < size; ++i) {
        const float before = values[i > 0 ? i - 1 : wraps ? size - 1 : i];
        const float after = values[i + 1 < size ? i + 1 : wraps ? 0 : i];
        if (values[i] >= before && values[i] >= after) {
            int place = found;
            for (; place > 0 && values[peaks[place - 1]] < values[i]; --place) {
                peaks[place] = peaks[place - 1];
            }
            peaks[place] = i;
            found = std::min(found + 1, wanted);
        }
    }
    return peaks.head(found);
}

} // namespace

wave_fit grid_search::find(const wave_fit& start, int waves)
{
    wave_fit best;
    best.directions = start.directions;
    best.array_error = starting_error / d_fitter.array().channels();
    d_fitter.project(best);
    while (best.waves() < waves && best.is_valid()) {
        add_wave(best);
    }
    d_fitter.refine(best);
    for (const auto attempt : { &grid_search::try_moving_each,
                                &grid_search::try_subspace_peaks,
                                &grid_search::try_moving_a_pair }) {
        if (waves > 1 && best.is_valid() && !best.is_exact) {
            (this->*attempt)(best);
        }
    }
    return best;
}

wave_fit grid_search::find_coupled(wave_fit fit, int modes)
{
    fit.coupling.setZero(modes);
    fit.array_error = starting_error / d_fitter.array().channels();
    d_fitter.refine(fit);
    return fit;
}

grid_search::candidate grid_search::best_addition(const wave_fit& fit)
{
    // In units of the cost, which any scale of samples and noise leaves within a float's range.
    d_fitter.weigh_residual(fit, d_weighted);
    const float most = d_fitter.array().scan(d_weighted, fit.basis, d_gains);
    const auto last = d_gains.begin() + grid().grid_size() - 1;
    const auto point = static_cast<int>(std::find(d_gains.begin(), last, most) - d_gains.begin());
    return { grid().start_at(point), fit.cost - most };
}

void grid_search::add_wave(wave_fit& fit)
{
    fit.directions.push_back(best_addition(fit).toward);
    d_fitter.project(fit);
}

void grid_search::leave_out(const wave_fit& fit, int wave, wave_fit& rest)
{
    rest.directions = fit.directions;
    rest.directions.erase(rest.directions.begin() + wave);
    rest.array_error = fit.array_error;
    d_fitter.project(rest);
}

bool grid_search::is_far(direction a, direction b) const
{
    return std::abs(std::remainder(a.azimuth - b.azimuth, 2 * pi)) >
           grid().array().small_turn() / 2;
}

//! Refines d_trial, unless it starts where \p best has ended, and keeps the likelier.
void grid_search::try_start(wave_fit& best)
{
    const auto is_new = [&](direction start) {
        return std::all_of(best.directions.begin(), best.directions.end(), [&](direction found) {
            return is_far(start, found);
        });
    };
    if (std::any_of(d_trial.directions.begin(), d_trial.directions.end(), is_new)) {
        d_trial.array_error = best.array_error;
        d_fitter.refine(d_trial);
        if (d_trial.log_evidence > best.log_evidence) {
            std::swap(best, d_trial);
        }
    }
}

void grid_search::try_moving_each(wave_fit& best)
{
    for (int wave = 0; wave < best.waves(); ++wave) {
        leave_out(best, wave, d_trial);
        if (d_trial.is_valid()) {
            const direction moved = best_addition(d_trial).toward;
            d_trial.directions.insert(d_trial.directions.begin() + wave, moved);
            try_start(best);
        }
    }
}

//! MUSIC's peaks, which a greedy choice can miss when the sources nearly fill the array.
void grid_search::try_subspace_peaks(wave_fit& best)
{
    d_weighted = d_fitter.signals().vectors.leftCols(d_fitter.rank());
    d_fitter.array().scan(d_weighted, {}, d_gains);
    d_trial.directions.clear();
    for (const int point :
         highest_peaks(d_gains, grid().grid_size(), grid().is_full_circle(), best.waves())) {
        d_trial.directions.push_back(grid().start_at(point));
    }
    if (d_trial.waves() == best.waves()) {
        try_start(best);
    }
}

//! Coherent waves can pass for a wrong pair that no single move improves. So one of the two
//! weakest steps through the sector, the other takes its best place each time, and the best few
//! such pairs are refined.
void grid_search::try_moving_a_pair(wave_fit& best)
{
    d_rest = best;
    for (int removed = 0; removed < 2 && d_rest.is_valid(); ++removed) {
        int weakest = 0;
        d_fitter.powers(d_rest).minCoeff(&weakest);
        leave_out(d_rest, weakest, d_rest);
    }
    const int anchors = std::clamp(
        static_cast<int>(grid().sector_width() / grid().array().small_turn()) + 1, 2, max_anchors);
    const auto set_anchor = [&](int anchor) {
        d_trial.directions = d_rest.directions;
        d_trial.directions.push_back(
            grid().start_at((2 * anchor + 1) * grid().grid_size() / (2 * anchors)));
    };
    d_partners.resize(anchors);
    d_pair_gains.resize(anchors);
    d_trial.array_error = best.array_error;
    for (int anchor = 0; anchor < anchors; ++anchor) {
        set_anchor(anchor);
        d_fitter.project(d_trial);
        d_partners[anchor] =
            d_trial.is_valid() ? best_addition(d_trial) : candidate{ {}, d_trial.cost };
        d_pair_gains[anchor] = static_cast<float>(-d_partners[anchor].cost);
    }
    for (const int anchor :
         highest_peaks(d_pair_gains, anchors, grid().is_full_circle(), pair_starts)) {
        set_anchor(anchor);
        d_trial.directions.push_back(d_partners[anchor].toward);
        try_start(best);
    }
}

void grid_search::add_rivals(const wave_fit& best, std::vector<wave_fit>& fits)
{
    for (int wave = 0; wave < best.waves(); ++wave) {
        leave_out(best, wave, d_trial);
        if (!d_trial.is_valid()) {
            continue;
        }
        best_addition(d_trial);
        const channel_list peaks =
            highest_peaks(d_gains, grid().grid_size(), grid().is_full_circle(), 2);
        const auto rival = std::find_if(peaks.begin(), peaks.end(), [&](int point) {
            return is_far(grid().start_at(point), best.directions[wave]) &&
                   d_gains[point] > rival_share * d_gains[peaks[0]];
        });
        if (rival != peaks.end()) {
            d_trial.directions.insert(d_trial.directions.begin() + wave, grid().start_at(*rival));
            d_fitter.refine(d_trial);
            if (d_trial.is_valid() && is_far(d_trial.directions[wave], best.directions[wave])) {
                fits.push_back(d_trial);
            }
        }
    }
}

} // namespace gr::robustdoa
