#include "core/locate/grid_search.h"

#include "core/algebra/angles.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Grid points with less than this share of the best one's novelty drown in the scan's rounding.
constexpr float least_novelty = 4e-3F;

constexpr float rival_share = 0.9F;
constexpr int pair_starts = 4;
constexpr int max_anchors = 120;

rvector with(rvector azimuths, double azimuth)
{
    azimuths.conservativeResize(azimuths.size() + 1);
    azimuths[azimuths.size() - 1] = azimuth;
    return azimuths;
}

bool keep_if_better(bearing_fit& best, const bearing_fit& trial)
{
    const bool better = trial.sources() == best.sources() &&
                        trial.misfit < best.misfit - 1e-3 * std::abs(best.misfit);
    if (better) {
        best = trial;
    }
    return better;
}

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

bearing_fit grid_search::find_greedily(const cmatrix& target, int sources)
{
    bearing_fit fit;
    for (int k = 0; k < sources; ++k) {
        fit = add_wave(target, fit);
    }
    return fit;
}

grid_search::candidate grid_search::best_addition(const cmatrix& target, const bearing_fit& fit)
{
    const int channels = d_array.channels();
    const cmatrix remainder = fit.remainder(target);
    cmatrix outside = cmatrix::Identity(channels, channels);
    if (fit.sources() > 0) {
        outside -= times_adjoint(fit.response, fit.dual);
    }
    const double unit = d_array.scan(remainder, d_explained) / d_array.scan(outside, d_novelty);

    Eigen::Map<Eigen::ArrayXf> gain(d_explained.data(), d_array.grid_size());
    const Eigen::Map<Eigen::ArrayXf> novelty(d_novelty.data(), d_array.grid_size());
    gain /= novelty.max(std::max(least_novelty * novelty.maxCoeff(), 1e-5F));
    const float most = gain.maxCoeff();
    const auto point =
        static_cast<int>(std::find(gain.begin(), gain.end() - 1, most) - gain.begin());
    return { d_array.start_at(point), remainder.trace().real() - unit * most };
}

bearing_fit grid_search::add_wave(const cmatrix& target, const bearing_fit& fit)
{
    const bearing_fit larger =
        refine(d_array, target, with(fit.azimuths, best_addition(target, fit).azimuth));
    return std::isfinite(larger.misfit) ? larger : fit;
}

bearing_fit grid_search::fit_without(const cmatrix& target, rvector azimuths, int source) const
{
    azimuths[source] = azimuths[azimuths.size() - 1];
    return { d_array, target, azimuths.head(azimuths.size() - 1) };
}

std::optional<bearing_fit>
grid_search::rival(const cmatrix& target, const bearing_fit& fit, int source)
{
    const bearing_fit rest =
        fit.sources() > 1 ? fit_without(target, fit.azimuths, source) : bearing_fit();
    best_addition(target, rest);
    const auto is_elsewhere = [&](double azimuth) {
        return std::abs(std::remainder(azimuth - fit.azimuths[source], 2 * pi)) >
               d_array.small_turn() / 2;
    };
    const channel_list peaks =
        highest_peaks(d_explained, d_array.grid_size(), d_array.is_full_circle(), 2);
    for (const int point : peaks) {
        if (is_elsewhere(d_array.start_at(point)) &&
            d_explained[point] > rival_share * d_explained[peaks[0]]) {
            rvector azimuths = fit.azimuths;
            azimuths[source] = d_array.start_at(point);
            const bearing_fit other = refine(d_array, target, azimuths);
            return is_elsewhere(other.azimuths[source]) ? std::optional(other) : std::nullopt;
        }
    }
    return std::nullopt;
}

void grid_search::improve(const fit_target& target, bearing_fit& best)
{
    for (const auto attempt : { &grid_search::try_moving_each,
                                &grid_search::try_subspace_peaks,
                                &grid_search::try_moving_a_pair }) {
        if (best.sources() < 2 || best.misfit <= target.good_enough) {
            return;
        }
        (this->*attempt)(target.matrix, best);
    }
}

void grid_search::try_moving_each(const cmatrix& target, bearing_fit& best)
{
    for (int source = 0; source < best.sources(); ++source) {
        const bearing_fit rest = fit_without(target, best.azimuths, source);
        const candidate moved = best_addition(target, rest);
        if (moved.misfit < best.misfit) {
            keep_if_better(best, refine(d_array, target, with(rest.azimuths, moved.azimuth)));
        }
    }
}

//! MUSIC's peaks, which a greedy choice can miss when the sources nearly fill the array.
void grid_search::try_subspace_peaks(const cmatrix& target, bearing_fit& best)
{
    if (best.sources() < 3) {
        return; // the pair search covers it
    }
    const cmatrix basis = eigensystem(target).vectors.leftCols(best.sources());
    d_array.scan(times_adjoint(basis, basis), d_peaks);
    const channel_list peaks =
        highest_peaks(d_peaks, d_array.grid_size(), d_array.is_full_circle(), best.sources());
    bearing_fit trial = refine(
        d_array, target, peaks.unaryExpr([&](int point) { return d_array.start_at(point); }));
    for (int k = trial.sources(); k < best.sources() && std::isfinite(trial.misfit); ++k) {
        trial = add_wave(target, trial);
    }
    keep_if_better(best, trial);
}

//! Coherent waves can pass for a wrong pair that no single move improves. So one of the two
//! weakest steps through the sector, the other takes its best place each time, and the best few
//! such pairs are refined.
void grid_search::try_moving_a_pair(const cmatrix& target, bearing_fit& best)
{
    bearing_fit rest = best;
    for (int removed = 0; removed < 2; ++removed) {
        int weakest = 0;
        rest.wave_covariance(target).diagonal().real().minCoeff(&weakest);
        rest = fit_without(target, rest.azimuths, weakest);
    }
    const int anchors = std::clamp(
        static_cast<int>(d_array.sector_width() / d_array.small_turn()) + 1, 2, max_anchors);
    const auto anchored = [&](int anchor) {
        return with(rest.azimuths,
                    d_array.start_at((2 * anchor + 1) * d_array.grid_size() / (2 * anchors)));
    };
    d_partners.resize(anchors);
    d_peaks.resize(anchors);
    for (int anchor = 0; anchor < anchors; ++anchor) {
        const bearing_fit partial(d_array, target, anchored(anchor));
        d_partners[anchor] = std::isfinite(partial.misfit) ? best_addition(target, partial)
                                                           : candidate{ 0, partial.misfit };
        d_peaks[anchor] =
            static_cast<float>(-d_partners[anchor].misfit / std::abs(target.trace().real()));
    }
    for (const int anchor :
         highest_peaks(d_peaks, anchors, d_array.is_full_circle(), pair_starts)) {
        keep_if_better(best,
                       refine(d_array, target, with(anchored(anchor), d_partners[anchor].azimuth)));
    }
}

} // namespace gr::robustdoa
