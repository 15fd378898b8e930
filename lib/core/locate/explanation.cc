#include "core/locate/explanation.h"

#include "core/locate/clutter.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Rarer models are tried only if the array's errors would otherwise have to exceed this share,
//! which coupled dipoles never need.
constexpr double poor_fit = 0.05;

//! The prior puts the squared size of two coefficients beyond this in one case of ten.
constexpr double most_plausible_size = 4;

//! The log-evidence that makes a source of an eigenvector which the samples alone take for noise.
//! By Markov's inequality noise reaches it in under e^-5 of windows; in trials, 1 in 5000.
constexpr double unseen_log_evidence = 5;

//! Before the data, one source in seven is taken to have an echo that can be resolved.
constexpr double echo_log_prior = -2;
constexpr int max_echoes = 3;

//! Adding waves, or setting them aside as strays, stops after this many in a row have not helped.
constexpr int patience = 2;

//! Most arrays are of whips or dipoles, which may or may not couple enough to matter. Few face
//! outward, and few sources are high up.
constexpr double plain_prior = 0.4;
constexpr double coupling_prior = 0.4;
constexpr double pattern_prior = 0.1;
constexpr double raised_prior = 0.1;

//! A distortion dominates if it leaves no more than this share of the plain fit's error, at odds
//! that chance gives in under one window of 20,000, by Markov's inequality.
constexpr double dominant_remainder = 0.1;
constexpr double dominant_log_odds = 10;

//! If so, a search among plain waves would be blind to whatever else is there.
bool dominates(const wave_fit& distorted, const wave_fit& plain)
{
    return distorted.modes() > 0 &&
           distorted.log_evidence > plain.log_evidence + dominant_log_odds &&
           distorted.array_error < dominant_remainder * plain.array_error;
}

//! Returns its log-evidence.
double add_fit(wave_fit fit, double log_prior, explanation& found)
{
    if (!fit.is_valid()) {
        return -std::numeric_limits<double>::infinity();
    }
    fit.log_prior = log_prior;
    fit.log_evidence += log_prior;
    return found.fits.emplace_back(std::move(fit)).log_evidence;
}

} // namespace

const wave_fit& explanation::best() const
{
    return *std::max_element(fits.begin(), fits.end(), [&](const auto& a, const auto& b) {
        return std::pair(a.waves() == waves, a.log_evidence) <
               std::pair(b.waves() == waves, b.log_evidence);
    });
}

explanation
explainer::explain(const view& array, const signal_subspace& signals, source_count count)
{
    const auto log_odds_of_leaving = [&](int k) {
        return k < signals.rank ? log_odds_of_clutter(signals, k)
                                : unseen_log_evidence * (signals.rank - k);
    };
    // Reflections are waves too, so no fit would make sources of what is likeliest to be scatter.
    int sought = signals.rank_above_scatter;
    // Nor would any fit take a signal off the list that is likelier a stray than clutter.
    int least = sought;
    while (least > 0 &&
           log_odds_of_leaving(least - 1) > log_odds_of_leaving(least) + stray_log_prior) {
        --least;
    }
    // Geometry may speak for an eigenvector beyond the rank if it is asked for, or if the snapshots
    // are too few for the samples to show one.
    sought += signals.snapshots < few_snapshots && sought == signals.rank ? 1 : 0;
    const int most = std::min(array.channels() - 1, std::max(sought, count.given.value_or(0)));

    explanation chosen;
    explanation passed_over;
    for (int rank = std::max(least, 1); rank <= std::min(most, chosen.waves + patience + least);
         ++rank) {
        const explanation& fewer = chosen.waves == rank - 1 ? chosen : passed_over;
        explanation found = explain_rank(array, signals, rank, fewer, patience);
        if (found.fits.empty()) {
            break;
        }
        if (rank == least || found.log_evidence + log_odds_of_leaving(rank) >
                                 chosen.log_evidence + log_odds_of_leaving(chosen.waves)) {
            chosen = std::move(found);
        } else {
            passed_over = std::move(found);
        }
    }
    if (chosen.waves > 0) {
        const int rank = chosen.waves;
        d_fitter.aim(array, signals, rank);
        add_echoes(count, chosen);
        chosen.log_evidence += rank < signals.rank ? log_odds_of_clutter(signals, rank) : 0;
    }
    return chosen;
}

void explainer::add_rivals(explanation& found)
{
    const wave_fit& best = found.best();
    if (best.modes() == 0 && !best.may_be_raised && best.strays == 0) {
        for (wave_fit& rival : d_search.find_rivals(best)) {
            found.fits.push_back(std::move(rival));
        }
    }
}

//! One wave an eigenvector. \p fewer is the same for one eigenvector less, or empty if not known.
explanation explainer::explain_rank(const view& array,
                                    const signal_subspace& signals,
                                    int rank,
                                    const explanation& fewer,
                                    int most_strays)
{
    d_fitter.aim(array, signals, rank);
    explanation found;
    found.waves = rank;
    found.log_evidence = add_fits(fewer.fits.empty() ? wave_fit() : fewer.fits[0], rank, 0, found);
    if (rank == 1 || found.fits.empty()) {
        return found;
    }
    if (!fewer.fits.empty()) {
        add_stray(fewer.best(), found);
    } else if (most_strays > 0 && found.best().array_error * array.channels() > poor_fit) {
        const explanation lesser = explain_rank(array, signals, rank - 1, {}, most_strays - 1);
        d_fitter.aim(array, signals, rank);
        if (!lesser.fits.empty()) {
            add_stray(lesser.best(), found);
        }
    }
    return found;
}

//! The weakest source fits no wave, and so takes no part in the others' bearings.
void explainer::add_stray(wave_fit others, explanation& found)
{
    const int last = others.waves();
    cmatrix amplitudes = cmatrix::Zero(last + 1, last + 1);
    amplitudes.topLeftCorner(last, last) = others.amplitudes;
    d_fitter.project(others);
    d_search.add_wave(others);
    if (others.is_valid()) {
        amplitudes(last, last) = 1 / others.response.col(last).norm();
        others.amplitudes = amplitudes;
        others.covariances.push_back(d_fitter.array().whole().blind_covariance());
        ++others.strays;
        others.is_exact = false;
        others.log_evidence += stray_log_prior;
        found.log_evidence = log_sum(found.log_evidence, others.log_evidence);
        found.fits.push_back(std::move(others));
    }
}

//! Fits that many waves, through each distortion. Returns the log-evidence of all together.
double explainer::add_fits(const wave_fit& start, int waves, double log_prior, explanation& found)
{
    double total = -std::numeric_limits<double>::infinity();
    double least_error = std::numeric_limits<double>::infinity();
    const auto add = [&](wave_fit fit, double prior) {
        if (fit.is_valid() && fit.coefficients.squaredNorm() < most_plausible_size) {
            least_error = std::min(least_error, fit.array_error * d_fitter.array().channels());
        }
        total = log_sum(total, add_fit(std::move(fit), log_prior + std::log(prior), found));
    };
    wave_fit plain = d_search.find(start, waves);
    const auto is_inexact = [&] { return plain.is_valid() && !plain.is_exact; };
    std::optional<wave_fit> coupled;
    if (is_inexact() && waves == d_fitter.rank()) {
        coupled = d_search.find_distorted(plain, distortion::coupling);
    }
    if (!(coupled && dominates(*coupled, plain)) && d_search.try_other_starts(plain)) {
        coupled.reset();
    }
    if (!is_inexact()) {
        add(std::move(plain), plain_prior);
    } else {
        add(plain, plain_prior);
        add(coupled ? std::move(*coupled) : d_search.find_distorted(plain, distortion::coupling),
            coupling_prior);
        if (!found.fits.back().is_exact) {
            add(d_search.find_raised(plain), raised_prior);
        }
        if (least_error > poor_fit) {
            add(d_search.find_distorted(plain, distortion::pattern), pattern_prior);
        }
    }
    return total;
}

void explainer::add_echoes(source_count count, explanation& found)
{
    const int rank = found.waves;
    // Beyond this many, other directions fit the same eigenvectors exactly.
    const int identifiable = (d_fitter.array().channels() + rank - 1) / 2;
    // Amid scatter, an echo would be merely a reflection that fades more slowly than the rest.
    const int sought = d_fitter.signals().has_scatter() ? rank : identifiable;
    const int most = std::min(std::max(sought, count.given.value_or(0)), rank + max_echoes);
    const bool is_distorted = found.best().strays == 0 && dominates(found.best(), found.fits[0]);
    double chosen = found.log_evidence;
    std::size_t last = is_distorted ? &found.best() - found.fits.data() : 0;
    const double model_log_prior = found.fits[last].log_prior;
    for (int waves = rank + 1; waves <= std::min(most, found.waves + patience); ++waves) {
        if (found.fits[last].is_exact) {
            return;
        }
        const wave_fit start = found.fits[last];
        last = found.fits.size();
        const int unasked = std::max(waves - count.given.value_or(rank), 0);
        const double log_prior =
            echo_log_prior * std::min(unasked, waves - rank) + found.fits[0].log_independence;
        const double evidence =
            is_distorted ? add_fit(d_search.find_echo(start), log_prior + model_log_prior, found)
                         : add_fits(start, waves, log_prior, found);
        if (found.fits.size() == last) {
            return;
        }
        found.log_evidence = log_sum(found.log_evidence, evidence);
        if (evidence > chosen + decisive_log_odds) {
            found.waves = waves;
            chosen = evidence;
        }
    }
}

} // namespace gr::robustdoa
