#include "core/locate/locator.h"

#include "core/algebra/angles.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! By Markov's inequality, under one random vector in a hundred fits this well.
const double directed_log_evidence = std::log(100.0);

//! The most that whips on a car's roof leave outside the nearest plane wave, by a field solver.
constexpr double antenna_misfit = 0.35;

//! In units of its mean, a squared overlap exceeds this by chance once in 400 times.
constexpr double most_chance_overlap = 6;

//! The wave of \p fit that is nearest to \p toward, and the turn to it in the angles that are
//! sought.
std::pair<int, Eigen::Vector2d> nearest_wave(const wave_fit& fit, direction toward, int angles)
{
    std::pair<int, Eigen::Vector2d> nearest(-1, Eigen::Vector2d::Zero());
    for (int k = 0; k < fit.waves() - fit.strays; ++k) {
        Eigen::Vector2d turn = turn_between(toward, fit.directions[k]);
        turn[1] *= angles - 1;
        if (k == 0 || turn.squaredNorm() < nearest.second.squaredNorm()) {
            nearest = { k, turn };
        }
    }
    return nearest;
}

//! Bayesian model averaging. Only fits of as many waves, and nearby, have a say in the direction;
//! but all of them widen its error bar, by how far they would move it.
void average_over_fits(const explanation& found, const manifold& whole, source& wave)
{
    const double peak = found.best().log_evidence;
    double near_weight = 0;
    Eigen::Vector2d shift = Eigen::Vector2d::Zero();
    for (const wave_fit& fit : found.fits) {
        const Eigen::Vector2d turn = nearest_wave(fit, wave.toward, whole.angles()).second;
        if (fit.waves() == found.waves && std::abs(turn[0]) < whole.array().small_turn() / 2 &&
            std::abs(turn[1]) < whole.array().small_turn()) {
            near_weight += std::exp(fit.log_evidence - peak);
            shift += std::exp(fit.log_evidence - peak) * turn;
        }
    }
    wave.toward.azimuth += shift[0] / near_weight;
    wave.toward.elevation += shift[1] / near_weight;

    double total = 0;
    for (const wave_fit& fit : found.fits) {
        const auto [k, turn] = nearest_wave(fit, wave.toward, whole.angles());
        const double weight = std::exp(fit.log_evidence - peak);
        total += weight;
        wave.covariance += weight * (fit.covariances[k] + turn * turn.transpose());
    }
    wave.covariance /= total;
    wave.covariance(0, 0) = std::min(wave.covariance(0, 0), std::pow(whole.blind_deviation(), 2));
}

/*!
 * Independent signals are orthogonal once whitened. A weak one's whitened signature is the surer,
 * since whitening shrinks its error toward the stronger ones; so each is made orthogonal to all
 * that are weaker, as far as the array's errors could have made them overlap. What overlap is left
 * is the signals' own correlation. No source can then cancel itself.
 */
void set_weights(const signal_subspace& signals, const wave_fit& best, source_list& sources)
{
    const int rank = best.rank();
    const cmatrix vectors = signals.vectors.leftCols(rank);
    const rvector gains = signals.values.head(rank).cwiseMax(signals.noise).array().rsqrt();
    const auto count = static_cast<int>(sources.size());
    cmatrix whitened(rank, count);
    for (int k = count - 1; k >= 0; --k) {
        source& wave = sources[k];
        whitened.col(k) = gains.asDiagonal() * adjoint_times(vectors, wave.signature);
        for (int weaker = count - 1; weaker > k && count == rank; --weaker) {
            const complex overlap = dot(whitened, weaker, whitened, k);
            const double by_error = most_chance_overlap *
                                    (best.cautious_error + signals.error(weaker)) *
                                    wave.signature.squaredNorm() *
                                    whitened.col(weaker).cwiseAbs2().dot(gains.cwiseAbs2());
            subtract(whitened,
                     k,
                     overlap * (by_error / std::max(std::norm(overlap), by_error)),
                     whitened,
                     weaker);
        }
        whitened.col(k).normalize();
        if (count == rank) { // else echoes share their eigenvectors, and only the model parts them
            wave.signature = times(vectors, whitened.col(k).cwiseQuotient(gains));
        }
        wave.weights = times(vectors, whitened.col(k).cwiseProduct(gains));
    }
}

} // namespace

direction_list directions_of(const source_list& sources)
{
    direction_list directions(sources.size());
    std::transform(sources.begin(), sources.end(), directions.begin(), [](const source& wave) {
        return wave.toward;
    });
    return directions;
}

void separate(source_list& sources)
{
    std::vector<source*> heard;
    for (source& wave : sources) {
        if (!wave.is_guess) {
            heard.push_back(&wave);
        }
    }
    if (heard.empty()) {
        return;
    }
    const cmatrix signatures =
        cmatrix::NullaryExpr(heard[0]->signature.size(), heard.size(), [&](auto m, auto k) {
            return heard[k]->signature[m];
        });
    cmatrix gram = adjoint_times(signatures, signatures);
    for (int k = 0; k < gram.rows(); ++k) {
        gram(k, k) += std::max(1 / heard[k]->snr, noise_floor);
    }
    const cmatrix weights = invert(gram) ? times(signatures, gram) : signatures;
    for (int k = 0; k < gram.rows(); ++k) {
        heard[k]->weights = weights.col(k) / dot(signatures, k, weights, k);
    }
}

finding locator::locate(const view& array,
                        const evidence& seen,
                        source_count count,
                        const evidence* background)
{
    const signal_subspace signals =
        background ? signal_subspace(seen, *background) : signal_subspace(seen);
    const bool is_whitened = signals.whitener.size() > 0;
    const view through = is_whitened ? array.through(signals.whitener) : array;
    explanation explained = d_explainer.explain(through, signals, count);
    if (explained.waves > 0) {
        d_explainer.add_rivals(explained);
    }

    finding found;
    found.log_evidence = explained.log_evidence + seen.log_odds;
    found.has_direction = explained.log_evidence > directed_log_evidence;
    const int rank = explained.waves > 0 ? explained.best().rank() : 0;
    found.remainder = signals.loadings(rank, std::max(signals.rank, rank + 1));
    if (rank > 0) {
        list_sources(explained, seen, found.sources);
        set_weights(signals, explained.best(), found.sources);
        measure_misfit(through, signals, explained.best(), found);
    }
    add_guesses(through, signals, count.given.value_or(0), found.sources);
    for (source& wave : found.sources) {
        wave.snr = wave.power * seen.noise_share / seen.noise.mean();
        if (is_whitened && !wave.is_guess) {
            wave.weights = adjoint_times(signals.whitener, wave.weights);
            wave.signature = times(seen.covariance, wave.weights);
        }
        if (!wave.is_guess) {
            const complex overlap = wave.signature.dot(array(wave.toward));
            wave.signature *=
                std::polar(std::sqrt(array.channels()) / wave.signature.norm(), std::arg(overlap));
        }
    }
    return found;
}

direction_list locator::sketch(const view& array, const evidence& seen, source_count count)
{
    const signal_subspace signals(seen);
    const explanation explained = d_explainer.explain(array, signals, count);
    source_list sources(explained.waves);
    for (int k = 0; k < explained.waves; ++k) {
        sources[k].toward = explained.best().directions[k];
        sources[k].toward.elevation *= array.whole().angles() - 1;
    }
    add_guesses(array, signals, count.given.value_or(0), sources);
    return directions_of(sources);
}

void locator::list_sources(const explanation& found, const evidence& seen, source_list& sources)
{
    const wave_fitter& fitter = d_explainer.fitter();
    const wave_fit& best = found.best();
    const signal_subspace& signals = fitter.signals();
    double received = 0;
    double explained = 0;
    for (int k = 0; k < best.rank(); ++k) {
        received += signals.power(k);
        explained += signals.power(k) * (1 - best.residual.col(k).squaredNorm());
    }
    // What the waves leave of their eigenvectors is their power too, bent by the array.
    const rvector powers =
        fitter.powers(best) * received / std::max(explained, noise_floor * received);
    const double all_received = seen.covariance.trace().real() / seen.channels();
    for (int k = 0; k < best.waves(); ++k) {
        source& wave = sources.emplace_back();
        wave.toward = best.directions[k];
        wave.signature = best.response.col(k);
        const double gain = fitter.array()(wave.toward).squaredNorm();
        wave.power =
            std::clamp(powers[k] / gain, noise_floor * noise_floor * all_received, all_received);
        wave.toward.elevation *= fitter.array().whole().angles() - 1;
        if (k < best.waves() - best.strays) {
            average_over_fits(found, fitter.array().whole(), wave);
        } else {
            wave.covariance = best.covariances[k];
        }
    }
    std::stable_sort(sources.begin(), sources.end(), [](const source& a, const source& b) {
        return a.power > b.power;
    });
}

//! The highest peaks of what is left. They leave the sources that were found as they are.
void locator::add_guesses(const view& array,
                          const signal_subspace& signals,
                          int wanted,
                          source_list& sources)
{
    if (static_cast<int>(sources.size()) >= wanted) {
        return;
    }
    wave_fitter& fitter = d_explainer.fitter();
    fitter.aim(array, signals, wanted);
    wave_fit fit;
    fit.directions = directions_of(sources);
    fitter.project(fit);
    for (int k = fit.waves(); k < wanted; ++k) {
        source& guess = sources.emplace_back();
        if (fit.is_valid()) {
            d_explainer.search().add_wave(fit);
        }
        guess.toward = fit.directions.back();
        guess.covariance = array.whole().blind_covariance();
        guess.power = signals.power(k) / signals.channels();
        guess.is_guess = true;
    }
}

void locator::measure_misfit(const view& array,
                             const signal_subspace& signals,
                             const wave_fit& best,
                             finding& found)
{
    wave_fitter& fitter = d_explainer.fitter();
    const int fitted = fitter.rank();
    const int rank = std::max(signals.rank, fitted);
    fitter.aim(array, signals, rank);
    wave_fit plain;
    plain.directions = directions_of(found.sources);
    fitter.project(plain);
    rvector powers(rank);
    rvector unexplained(rank);
    for (int k = 0; k < rank; ++k) {
        const double from_noise = (signals.channels() - plain.waves()) * signals.error(k);
        const double outside = plain.is_valid() ? plain.residual.col(k).squaredNorm() : 1;
        powers[k] = signals.power(k);
        unexplained[k] = powers[k] * std::max(outside - from_noise, 0.0);
    }
    // Scatter does not count against the array, nor does a misfit that coupling explains. Height
    // does, since an array described as twice its size sees every source as 60 degrees up.
    const bool is_explained = best.modes() > 0 && best.log_evidence > 0;
    const bool is_high = !is_explained && unexplained.head(fitted).sum() >
                                              antenna_misfit * powers.head(fitted).sum();
    double listed = 0;
    for (const source& wave : found.sources) {
        listed += wave.power;
    }
    for (source& wave : found.sources) {
        wave.misfit = unexplained.sum() / powers.sum();
        wave.share = (1 - wave.misfit) * wave.power / listed;
        wave.misfit_is_high = is_high;
    }
}

} // namespace gr::robustdoa
