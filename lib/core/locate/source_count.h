#pragma once

#include "core/locate/evidence.h"

namespace gr::robustdoa
{

//! Waves fitted to the first `rank` eigenvectors. More waves than that means coherent ones.
struct subspace_fit {
    bearing_fit waves;
    int rank = 0;
};

subspace_fit fit_given_count(const signal_subspace& subspace, grid_search& search, int sources);

/*!
 * \brief Counts the sources and fits them; there may be none.
 *
 * An independent signal counts only if plane waves account for its eigenvector, which a
 * receiver's own artefacts fail. An echo counts only if it explains more than errors of
 * calibration could, and leaves little more than they would.
 */
subspace_fit fit_unknown_count(const signal_subspace& subspace, grid_search& search, int most);

//! With few channels, a source can pass for unequal noise. Whether equal noise and one more source
//! fit the array where \p fit does not.
bool noise_hides_a_source(const signal_subspace& subspace,
                          const subspace_fit& fit,
                          const cleaner& cleaned,
                          grid_search& search);

//! Counts by likelihood ratios alone, for windows too short to have eigenvectors worth the name.
int count_in_few_snapshots(const evidence& seen, grid_search& search, int most);

//! Whether \p fit leaves no more than noise and a fair calibration would.
bool fits_closely(const signal_subspace& subspace, const subspace_fit& fit);

//! The share of an eigenvector that lies outside the waves, over the share that chance would leave.
double leakage(const signal_subspace& subspace, const bearing_fit& waves, int component);

} // namespace gr::robustdoa
