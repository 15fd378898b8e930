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

//! The first place from \p from on whose value reaches \p least, or else \p size.
int first_reaching(const std::vector<float>& values, int from, int size, float least)
{
    using stretch = Eigen::Array<float, 16, 1>;
    while (from + stretch::SizeAtCompileTime <= size &&
           stretch::Map(&values[from]).maxCoeff() < least) {
        from += stretch::SizeAtCompileTime;
    }
    while (from < size && !(values[from] >= least)) {
        ++from;
    }
    return from;
}

//! The places of the highest local maxima among the first \p size values, highest first.
channel_list highest_peaks(const std::vector<float>& values,
                           int size,
                           bool wraps,
                           int wanted,
                           float above = -std::numeric_limits<float>::infinity())
{
    channel_list peaks(wanted + 1);
    int found = 0;
    const auto next = [&](int from) {
        return from < size && values[from] >= above ? from
                                                    : first_reaching(values, from, size, above);
    };
    for (int i = next(0); i < size; i = next(i + 1)) {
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
    bool stands_alone = false;
    while (best.waves() < waves) {
        d_fitter.project(best);
        if (!best.is_valid()) {
            return best;
        }
        const candidate added = best_addition(best);
        best.directions.push_back(added.toward);
        // The earlier waves are not yet refined, so this leaves a margin.
        stands_alone =
            best.waves() == waves &&
            peaks_above(rival_share * rival_share * (best.cost - added.cost)).size() == 1;
    }
    d_fitter.refine(best);
    best.last_stands_alone = stands_alone;
    return best;
}

bool grid_search::try_other_starts(wave_fit& best)
{
    const double before = best.log_evidence;
    const auto may_gain = [&] { return best.waves() > 1 && best.is_valid() && !best.is_exact; };
    if (may_gain()) {
        try_moving_each(best);
    }
    if (may_gain()) {
        try_subspace_peaks(best);
    }
    if (may_gain() && best.waves() > best.rank()) {
        try_moving_a_pair(best);
    }
    return best.log_evidence > before;
}

wave_fit grid_search::find_distorted(wave_fit fit, distortion kind)
{
    fit.kind = kind;
    fit.coefficients.setZero(d_fitter.testable_modes(kind, fit.waves()));
    if (fit.modes() == 0) {
        return {};
    }
    fit.array_error = starting_error / d_fitter.array().channels();
    d_fitter.refine(fit);
    return fit;
}

wave_fit grid_search::find_echo(wave_fit fit)
{
    if (d_fitter.testable_modes(fit.kind, fit.waves() + 1) < fit.modes()) {
        return {};
    }
    d_fitter.project(fit);
    add_wave(fit);
    d_fitter.refine(fit);
    return fit;
}

wave_fit grid_search::find_raised(wave_fit fit)
{
    if (grid().angles() == 2 || grid().is_linear() || fit.waves() > fit.rank()) {
        return {};
    }
    fit.may_be_raised = true;
    d_fitter.refine(fit);
    return fit;
}

grid_search::candidate grid_search::best_addition(const wave_fit& fit)
{
    // In units of the cost, which any scale of samples and noise leaves within a float's range.
    d_fitter.weigh_residual(fit, d_weighted);
    const float most = scan(d_weighted, fit.basis);
    const int point = first_reaching(d_gains, 0, grid().grid_size() - 1, most);
    return { peak_at(point), fit.cost - most };
}

//! Sets d_gains to the most at each azimuth.
float grid_search::scan(const cmatrix& beams, const cmatrix& nulled)
{
    if (grid().grid_rows() == 1) {
        return d_fitter.array().scan(beams, nulled, d_gains);
    }
    const float most = d_fitter.array().scan(beams, nulled, d_all_gains);
    d_gains.resize(grid().row_stride());
    Eigen::Map<Eigen::VectorXf>(d_gains.data(), all_gains().rows()) =
        all_gains().rowwise().maxCoeff();
    return most;
}

Eigen::Map<const Eigen::MatrixXf> grid_search::all_gains() const
{
    return { d_all_gains.data(),
             static_cast<Eigen::Index>(grid().row_stride()),
             grid().grid_rows() };
}

//! The last scan's two highest peaks, of those that reach \p least.
channel_list grid_search::peaks_above(double least) const
{
    return highest_peaks(
        d_gains, grid().grid_size(), grid().is_full_circle(), 2, static_cast<float>(least));
}

//! Of the last scan.
direction grid_search::peak_at(int point) const
{
    int row = 0;
    if (grid().grid_rows() > 1) {
        all_gains().row(point).maxCoeff(&row);
    }
    return grid().start_at(point, row);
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
    return turn_between(a, b).cwiseAbs().maxCoeff() > grid().array().small_turn() / 2;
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
            best.last_stands_alone = false;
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
    scan(d_weighted, {});
    d_trial.directions.clear();
    for (const int point :
         highest_peaks(d_gains, grid().grid_size(), grid().is_full_circle(), best.waves())) {
        d_trial.directions.push_back(peak_at(point));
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
        d_trial.directions.back().elevation = best.directions[0].elevation;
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

std::vector<wave_fit> grid_search::find_rivals(const wave_fit& best)
{
    std::vector<wave_fit> fits;
    const bool is_last_known = best.last_stands_alone && grid().angles() == 1;
    for (int wave = 0; wave < best.waves() - (is_last_known ? 1 : 0); ++wave) {
        leave_out(best, wave, d_trial);
        if (!d_trial.is_valid()) {
            continue;
        }
        d_fitter.weigh_residual(d_trial, d_weighted);
        const channel_list peaks = peaks_above(rival_share * scan(d_weighted, d_trial.basis));
        const auto rival = std::find_if(peaks.begin(), peaks.end(), [&](int point) {
            return is_far(peak_at(point), best.directions[wave]);
        });
        const auto try_rival = [&](direction start) {
            d_trial.directions = best.directions;
            d_trial.directions[wave] = start;
            d_fitter.refine(d_trial);
            if (d_trial.is_valid() && is_far(d_trial.directions[wave], best.directions[wave])) {
                d_trial.log_evidence += d_trial.log_prior = best.log_prior;
                fits.push_back(d_trial);
            }
        };
        if (rival != peaks.end()) {
            try_rival(peak_at(*rival));
        }
        // An array that is nearly level can nearly not tell above from below.
        if (grid().angles() == 2 && !grid().array().is_level()) {
            try_rival({ best.directions[wave].azimuth, -best.directions[wave].elevation });
        }
    }
    return fits;
}

} // namespace gr::robustdoa
