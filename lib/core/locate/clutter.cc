#include "core/locate/clutter.h"

#include "core/locate/array_error.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Reflections around a moving array total about a tenth of the direct wave, and none of their
//! eigenvalues is many times the next.
constexpr double scatter_level = 0.1;
constexpr double scatter_gap = 3;

//! Scatter fills every dimension. One more source is a fifth as likely as not, and would have a
//! level like the scatter's in one case of four.
const double filling_log_odds = std::log(20.0);

//! Beyond this many more it says nothing, unless they are seen to be copies: where there are so
//! many sources, there may be any number.
constexpr int most_filled = 3;

//! Scatter is a copy of its source. In simulated drives its likeness falls short of 1 by up to this
//! much. A second voice or carrier is as alike in one window of eight, and is itself a quarter as
//! common as scatter.
constexpr double scatter_unlikeness = 0.1;
constexpr double alike_log_odds = 3.5;
constexpr double unlike_log_odds = -6;

//! Beyond these log-odds, three to one, an eigenvector is scatter however well it fits.
constexpr double likely_scatter_log_odds = 1.1;

//! Clipping, crosstalk and unequal filters each add one eigenvector, some 24 dB below its cause.
//! Nearly every measured recording of one transmitter has one, so that far down they outnumber
//! sources, by these log-odds.
constexpr double artefact_level = 0.004;
constexpr double artefact_log_odds = 4;

//! The log-odds that eigenvector \p k and all weaker ones are reflections that fade, not sources.
double log_odds_of_scatter(const signal_subspace& signals, int k)
{
    const auto by_likeness = [&](int j) {
        return std::max(alike_log_odds - (1 - signals.likeness[j]) / scatter_unlikeness,
                        unlike_log_odds);
    };
    const bool is_known = signals.likeness.size() > 0;
    double odds = is_known ? by_likeness(k) : 0;
    double gap = 1;
    for (int j = k; j < signals.rank; ++j) {
        if (j > k && is_known) {
            odds += std::clamp(by_likeness(j), 0.0, filling_log_odds);
        } else if (j > k && j <= k + most_filled) {
            odds += filling_log_odds;
        }
        odds -= signals.power(j) / (scatter_level * signals.power_before(k));
        gap = std::max(gap, signals.values[j] / std::max(signals.values[j + 1], signals.noise));
    }
    return odds - 2 * std::log1p(gap / scatter_gap);
}

} // namespace

int rank_above_scatter(const signal_subspace& signals)
{
    int rank = signals.rank;
    double likeliest = likely_scatter_log_odds;
    for (int k = signals.rank - 1; k > 0; --k) {
        if (const double odds = log_odds_of_scatter(signals, k); odds > likeliest) {
            rank = k;
            likeliest = odds;
        }
    }
    return rank;
}

double log_odds_of_clutter(const signal_subspace& signals, int k)
{
    return log_sum(log_odds_of_scatter(signals, k),
                   artefact_log_odds -
                       signals.power(k) / (artefact_level * signals.power_before(k)));
}

} // namespace gr::robustdoa
