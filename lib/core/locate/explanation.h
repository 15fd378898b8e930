#pragma once

#include "core/locate/grid_search.h"

#include <optional>

namespace gr::robustdoa
{

//! Geometry never vetoes a signal: a source may have errors of its own, such as a reflection or a
//! place outside the sector. One in twenty is taken to be such a stray.
constexpr double stray_log_prior = -3;

//! An echo is listed, or a channel blamed, only at posterior odds of twenty to one.
constexpr double decisive_log_odds = 3;

//! What the user has said of the number of sources.
struct source_count {
    std::optional<int> given;
};

//! The likeliest number of waves, and every fit that was weighed in choosing it.
struct explanation {
    //! The likeliest fit with that many waves; there must be some.
    const wave_fit& best() const;

    int waves = 0;
    //! Of one set of eigenvectors. Each one's evidence includes its model's prior.
    std::vector<wave_fit> fits;
    double log_evidence = 0; //!< of all of them, and of what the other eigenvectors are taken for
};

/*!
 * \brief Bayesian model selection over how many eigenvectors are sources', how many waves they
 * hold, and how the antennas distort them.
 */
class explainer
{
public:
    explanation explain(const view& array, const signal_subspace& signals, source_count count);

    //! Adds to the last explanation, which must have waves, the far-off fits that come near its
    //! best.
    void add_rivals(explanation& found);

    //! Aimed at the last explanation's eigenvectors.
    wave_fitter& fitter() { return d_fitter; }
    grid_search& search() { return d_search; }

private:
    explanation explain_rank(const view& array,
                             const signal_subspace& signals,
                             int rank,
                             const explanation& fewer,
                             int most_strays);
    void add_stray(wave_fit others, explanation& found);
    double add_fits(const wave_fit& start, int waves, double log_prior, explanation& found);
    void add_echoes(source_count count, explanation& found);

    wave_fitter d_fitter;
    grid_search d_search{ d_fitter };
};

} // namespace gr::robustdoa
