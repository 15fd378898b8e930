#include "core/locate/explanation.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Reflections around a moving array total about a tenth of the direct wave, and their strongest
//! eigenvector holds up to half of that. The next is seldom many times weaker.
constexpr double scatter_level = 0.05;
constexpr double scatter_gap = 3;

//! Scatter fills every dimension. One more source is a fifth as likely as not, and would have a
//! level like the scatter's in one case of four.
const double filling_log_odds = std::log(20.0);

//! Clipping, crosstalk and unequal filters each add one eigenvector, some 23 dB below its cause.
//! That far down they are commoner than sources, by these log-odds.
constexpr double artefact_level = 0.005;
constexpr double artefact_log_odds = 2;

//! Geometry never vetoes a signal: a source may have errors of its own, such as a reflection or a
//! place outside the sector. One in twenty is taken to be such a stray. It is looked for among
//! strong signals only if the array's errors would otherwise have to exceed this share.
constexpr double stray_log_prior = -3;
constexpr double poor_fit = 0.1;

//! The log-evidence that makes a source of an eigenvector which the samples alone take for noise.
//! By Markov's inequality noise reaches it in under e^-5 of windows; in trials, 1 in 5000.
constexpr double unseen_log_evidence = 5;

//! Before the data, an echo is taken to be this likely in one source, and is listed only at these
//! posterior odds: two waves must explain an eigenvector far better than the array's errors could.
constexpr double echo_log_prior = -2;
constexpr double echo_log_odds = 3;
constexpr int max_echoes = 3;

//! Adding waves stops after this many in a row have not helped.
constexpr int patience = 2;

//! Antennas that couple are as likely as antennas that do not.
const double log_half = std::log(0.5);

double log_sum(double a, double b)
{
    const double most = std::max(a, b);
    return std::isfinite(most) ? most + std::log1p(std::exp(std::min(a, b) - most)) : most;
}

} // namespace

const wave_fit& explanation::best() const
{
    return *std::max_element(fits.begin(), fits.end(), [&](const auto& a, const auto& b) {
        return std::pair(a.waves() == waves, a.log_evidence) <
               std::pair(b.waves() == waves, b.log_evidence);
    });
}

double log_odds_of_clutter(const signal_subspace& signals, int k)
{
    double stronger = signals.shared_power;
    for (int j = 0; j < k; ++j) {
        stronger += signals.power(j);
    }
    const double gap = signals.values[k] / std::max(signals.values[k + 1], signals.noise);
    double scatter = -2 * std::log1p(gap / scatter_gap) - filling_log_odds;
    for (int j = k; j < signals.rank; ++j) {
        scatter += filling_log_odds - signals.power(j) / (scatter_level * stronger);
    }
    return log_sum(scatter, artefact_log_odds - signals.power(k) / (artefact_level * stronger));
}

explanation
explainer::explain(const view& array, const signal_subspace& signals, source_count count)
{
    // Geometry may speak for an eigenvector beyond the rank if it is asked for, or if the snapshots
    // are too few for the samples to show one.
    const int channels = array.channels();
    const int sought = signals.snapshots < few_snapshots ? signals.rank + 1 : signals.rank;
    const int most = std::min(channels - 1, std::max(sought, count.given.value_or(0)));
    int least = signals.rank;
    while (least > 0 && log_odds_of_clutter(signals, least - 1) > stray_log_prior) {
        --least;
    }

    const auto log_odds_of_leaving = [&](int k) {
        return k < signals.rank ? log_odds_of_clutter(signals, k)
                                : unseen_log_evidence * (signals.rank - k);
    };

    explanation chosen;
    explanation last;
    for (int rank = std::max(least, 1); rank <= std::min(most, chosen.waves + patience + least);
         ++rank) {
        explanation found = explain_rank(array, signals, rank, last);
        if (found.fits.empty()) {
            break;
        }
        if (rank == least || found.log_evidence + log_odds_of_leaving(rank) >
                                 chosen.log_evidence + log_odds_of_leaving(chosen.waves)) {
            chosen = found;
        }
        last = std::move(found);
    }
    if (chosen.waves > 0) {
        const int rank = chosen.waves;
        d_fitter.aim(array, signals, rank);
        add_echoes(count, chosen);
        const wave_fit best = chosen.best();
        if (best.coupling.size() == 0 && best.strays == 0) {
            d_search.add_rivals(best, chosen.fits);
        }
        chosen.log_evidence += rank < signals.rank ? log_odds_of_clutter(signals, rank) : 0;
    }
    return chosen;
}

//! One wave an eigenvector. \p fewer is the same for one eigenvector less, or empty if not known.
explanation explainer::explain_rank(const view& array,
                                    const signal_subspace& signals,
                                    int rank,
                                    const explanation& fewer)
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
    } else if (found.best().array_error * array.channels() > poor_fit) {
        const explanation lesser = explain_rank(array, signals, rank - 1, {});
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
        const double blind = d_fitter.array().whole().blind_deviation();
        others.covariances.emplace_back(blind * blind * Eigen::Matrix2d::Identity());
        ++others.strays;
        others.is_exact = false;
        others.log_evidence += stray_log_prior;
        found.log_evidence = log_sum(found.log_evidence, others.log_evidence);
        found.fits.push_back(std::move(others));
    }
}

//! Fits that many waves, without coupling and with it. Returns the log-evidence of both together.
double explainer::add_fits(const wave_fit& start, int waves, double log_prior, explanation& found)
{
    double total = -std::numeric_limits<double>::infinity();
    const auto add = [&](wave_fit fit) {
        if (fit.is_valid()) {
            fit.log_evidence += log_prior + log_half;
            total = log_sum(total, fit.log_evidence);
            found.fits.push_back(std::move(fit));
        }
    };
    wave_fit plain = d_search.find(start, waves);
    const int modes = d_fitter.testable_modes(waves);
    if (!plain.is_valid() || plain.is_exact || modes == 0) {
        add(std::move(plain));
        return total;
    }
    wave_fit coupled = d_search.find_coupled(plain, modes);
    add(std::move(plain));
    add(std::move(coupled));
    return total;
}

void explainer::add_echoes(source_count count, explanation& found)
{
    const int rank = found.waves;
    // Beyond this many, other directions fit the same eigenvectors exactly.
    const int identifiable = (d_fitter.array().channels() + rank - 1) / 2;
    const int most = std::min(std::max(identifiable, count.given.value_or(0)), rank + max_echoes);
    double chosen = found.log_evidence;
    std::size_t last = 0;
    for (int waves = rank + 1; waves <= std::min(most, found.waves + patience); ++waves) {
        if (found.fits[last].is_exact) {
            return;
        }
        const wave_fit start = found.fits[last];
        last = found.fits.size();
        const int unasked = std::max(waves - count.given.value_or(rank), 0);
        const double log_prior =
            echo_log_prior * std::min(unasked, waves - rank) - found.fits[0].correlation_surprise;
        const double evidence = add_fits(start, waves, log_prior, found);
        if (found.fits.size() == last) {
            return;
        }
        found.log_evidence = log_sum(found.log_evidence, evidence);
        if (evidence > chosen + echo_log_odds) {
            found.waves = waves;
            chosen = evidence;
        }
    }
}

} // namespace gr::robustdoa
