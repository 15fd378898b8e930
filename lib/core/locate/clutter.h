#pragma once

#include "core/locate/subspace.h"

// What a weak eigenvector may be, if it is no source.

namespace gr::robustdoa
{

//! How many eigenvectors come before those that are reflections which fade, however well they fit.
int rank_above_scatter(const signal_subspace& signals);

//! The log-odds that eigenvector \p k and all weaker ones are such, or artefacts of the receiver.
double log_odds_of_clutter(const signal_subspace& signals, int k);

} // namespace gr::robustdoa
