#include "core/locate/source_count.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! The relative power of the errors of a fairly calibrated array: about 1 dB and 7 degrees.
constexpr double fair_calibration = 0.03;

//! An echo that explains more of the signal than this is beyond even a poor calibration.
constexpr double clear_echo = 0.06;
constexpr double strong_echo = 0.3;

constexpr double faint_share = 0.01;
constexpr double greatest_leakage = 0.15;
constexpr int max_echoes = 3;
constexpr int few_spare_channels = 4;

//! If one more wave leaves this much of the misfit, echoes are not its cause.
constexpr double unpromising = 0.75;

double signal_power(const signal_subspace& subspace, int rank)
{
    double sum = 0;
    for (int k = 0; k < rank; ++k) {
        sum += subspace.weight(k);
    }
    return sum;
}

//! How many of the first \p rank signals stand above the errors that the stronger ones reveal.
int rank_above_errors(const signal_subspace& subspace, grid_search& search, int rank)
{
    for (int k = 1; k < rank; ++k) {
        if (subspace.weight(k) < fair_calibration * subspace.weight(0)) {
            const double misfit = search.find_greedily(subspace.target(k, k).matrix, k).misfit;
            if (subspace.weight(k) < misfit / (subspace.seen().channels() - k) / 2) {
                return k;
            }
        }
    }
    return rank;
}

//! Close waves of huge, opposite amplitudes can mimic any smooth error across the array.
bool waves_cancel(const bearing_fit& waves, const cmatrix& target)
{
    const rvector powers = waves.wave_covariance(target).diagonal().real();
    return powers.dot(waves.response.colwise().squaredNorm()) > 8 * target.trace().real();
}

//! Waves within one beam that still fit loosely are tracing a bent wavefront or uneven gains.
bool waves_crowd(const bearing_fit& waves)
{
    return (waves.dual.colwise().squaredNorm().array() *
            waves.response.colwise().squaredNorm().array())
               .maxCoeff() > 1.3;
}

void add_echoes(const signal_subspace& subspace, grid_search& search, int most, subspace_fit& fit)
{
    if (fits_closely(subspace, fit)) {
        return;
    }
    // Beyond this many, other azimuths fit the same data exactly.
    const int identifiable = (subspace.seen().channels() + fit.rank - 1) / 2;
    const double power = signal_power(subspace, fit.rank);
    subspace_fit larger = fit;
    for (int sources = fit.rank + 1;
         sources <= std::min({ most, identifiable, fit.rank + max_echoes });
         ++sources) {
        const fit_target target = subspace.target(fit.rank, sources);
        const double before = larger.waves.misfit;
        larger.waves = search.add_wave(target.matrix, larger.waves);
        // With a strong echo, or few channels to spare, a greedy choice can be far from the best.
        if (before > strong_echo * power ||
            subspace.seen().channels() - sources <= few_spare_channels) {
            search.improve(target, larger.waves);
        }
        if (larger.waves.misfit > unpromising * before ||
            waves_cancel(larger.waves, target.matrix)) {
            return;
        }
        if (fits_closely(subspace, larger)) {
            const double after = larger.waves.misfit - target.good_enough;
            if (after < before * (before > clear_echo * power ? 0.15 : 0.005)) {
                fit = larger;
            }
            return;
        }
        if (larger.waves.misfit < clear_echo * power || waves_crowd(larger.waves)) {
            return;
        }
    }
}

subspace_fit
fit_with_echoes(const signal_subspace& subspace, grid_search& search, int rank, int most)
{
    // Beside far stronger signals the greedy choice is safe, and a faint one is often an artefact.
    if (subspace.weight(rank - 1) < faint_share * subspace.weight(0)) {
        return { search.find_greedily(subspace.target(rank, rank).matrix, rank), rank };
    }
    subspace_fit fit = fit_given_count(subspace, search, rank);
    add_echoes(subspace, search, most, fit);
    return fit;
}

bool explains_each_signal(const signal_subspace& subspace, const subspace_fit& fit)
{
    const evidence& seen = subspace.seen();
    for (int k = 0; k < fit.rank; ++k) {
        const double from_noise = seen.channels() * seen.noise * seen.repeats.in_noise /
                                  (seen.snapshots * subspace.weight(k));
        if (!(leakage(subspace, fit.waves, k) <
              greatest_leakage + std::min(2.5 * from_noise, 0.4))) {
            return false;
        }
    }
    return true;
}

} // namespace

double leakage(const signal_subspace& subspace, const bearing_fit& waves, int component)
{
    const cmatrix vector = subspace.eigen().vectors.col(component);
    const double outside =
        (vector - times(waves.response, adjoint_times(waves.dual, vector))).squaredNorm();
    const double channels = subspace.seen().channels();
    return outside * channels / (channels - waves.sources());
}

bool fits_closely(const signal_subspace& subspace, const subspace_fit& fit)
{
    const int sources = fit.waves.sources();
    const double freedom = subspace.freedom(fit.rank, sources);
    const double unabsorbed = freedom / (2 * fit.rank * subspace.seen().channels());
    const double from_errors = fair_calibration * unabsorbed * signal_power(subspace, fit.rank);
    const double from_noise =
        (1 + 7 * std::sqrt(2 / freedom)) * subspace.noise_misfit(fit.rank, sources);
    return fit.waves.misfit <= from_errors + from_noise;
}

subspace_fit fit_given_count(const signal_subspace& subspace, grid_search& search, int sources)
{
    fit_target target = subspace.target(sources, sources);
    // Waves that match even the weakest eigenvector this well are the only ones that do.
    target.good_enough += fair_calibration * subspace.weight(sources - 1);
    bearing_fit waves = search.find_greedily(target.matrix, sources);
    search.improve(target, waves);
    return { waves, sources };
}

subspace_fit fit_unknown_count(const signal_subspace& subspace, grid_search& search, int most)
{
    const int highest = rank_above_errors(subspace, search, std::min(subspace.seen().rank, most));
    const rvector& values = subspace.eigen().values;
    for (int rank = highest; rank > 0; --rank) {
        if (rank > 1 && rank < highest && values[rank - 1] < 2 * values[rank]) {
            continue; // no gap: these two are both signals, or neither is
        }
        subspace_fit fit = fit_with_echoes(subspace, search, rank, most);
        // Signals left out by `most` spill into the others' eigenvectors.
        const bool capped =
            rank == most && rank < subspace.seen().rank && most < subspace.seen().channels() - 1;
        if (rank == 1 || capped || explains_each_signal(subspace, fit)) {
            return fit;
        }
    }
    return {};
}

bool noise_hides_a_source(const signal_subspace& subspace,
                          const subspace_fit& fit,
                          const cleaner& cleaned,
                          grid_search& search)
{
    const rvector& noise = cleaned.model().noise;
    if (noise.size() - fit.rank > few_spare_channels || fit.rank == 0 ||
        fit.rank < subspace.seen().rank || !cleaned.analysis() ||
        noise.maxCoeff() < 2 * noise.minCoeff() ||
        (fit.waves.sources() == fit.rank &&
         fit.waves.misfit < subspace.target(fit.rank, fit.rank).good_enough)) {
        return false;
    }
    const int rank = fit.rank + 1;
    evidence plain = subspace.seen();
    plain.covariance = cleaned.covariance();
    const signal_subspace plain_subspace(plain);
    const rvector& values = plain_subspace.eigen().values;
    plain.noise = values.tail(plain.channels() - rank).mean();
    if (values[rank - 1] < 3 * std::max(values[rank], noise_floor * values[0])) {
        return false;
    }
    const subspace_fit larger = fit_given_count(plain_subspace, search, rank);
    const double beyond_noise = larger.waves.misfit - plain_subspace.target(rank, rank).good_enough;
    return beyond_noise < 0.15 * fit.waves.misfit && explains_each_signal(plain_subspace, larger) &&
           fits_closely(plain_subspace, larger);
}

int count_in_few_snapshots(const evidence& seen, grid_search& search, int most)
{
    constexpr double least_log_likelihood_ratio = 10;
    const int channels = seen.channels();
    const double total = seen.covariance.trace().real();

    bearing_fit fit;
    double before = total;
    int count = 0;
    for (int sources = 1; sources <= std::min(most, channels / 2); ++sources) {
        fit = search.add_wave(seen.covariance, fit);
        const double after = std::max(fit.misfit, noise_floor * total);
        const double gained = before - after;
        const int left = channels - sources;
        if (gained > fair_calibration * total &&
            seen.snapshots * wave_likelihood(gained * left / after, left) >
                least_log_likelihood_ratio) {
            count = sources;
        }
        before = after;
    }
    return count;
}

} // namespace gr::robustdoa
