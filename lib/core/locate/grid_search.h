#pragma once

#include "core/locate/bearing_fit.h"

#include <optional>

namespace gr::robustdoa
{

//! A matrix for plane waves to explain, and the misfit at which nothing better need be sought.
struct fit_target {
    cmatrix matrix;
    double good_enough = 0;
};

/*!
 * \brief The joint-sparse stage: picks the few grid rows of X that best explain Y = A X.
 *
 * With the support chosen X drops out, so all works on a channels x channels matrix and costs
 * the same for any number of snapshots. Rows are added greedily and refined off the grid. Only
 * if more is left unexplained than noise accounts for are other supports tried.
 */
class grid_search
{
public:
    explicit grid_search(const manifold& array) : d_array(array) {}

    const manifold& array() const { return d_array; }

    //! Has fewer than \p sources waves only if the array cannot tell that many apart.
    bearing_fit find_greedily(const cmatrix& target, int sources);

    //! \p fit with the one wave more that helps most; \p fit itself if there is none.
    bearing_fit add_wave(const cmatrix& target, const bearing_fit& fit);

    //! Tries other supports of the same size, until one is good enough.
    void improve(const fit_target& target, bearing_fit& best);

    //! The best other place for one of the waves, as a whole fit; none if no other comes near.
    std::optional<bearing_fit> rival(const cmatrix& target, const bearing_fit& fit, int source);

private:
    struct candidate {
        double azimuth;
        double misfit;
    };

    candidate best_addition(const cmatrix& target, const bearing_fit& fit);
    bearing_fit fit_without(const cmatrix& target, rvector azimuths, int source) const;
    void try_subspace_peaks(const cmatrix& target, bearing_fit& best);
    void try_moving_each(const cmatrix& target, bearing_fit& best);
    void try_moving_a_pair(const cmatrix& target, bearing_fit& best);

    const manifold& d_array;
    std::vector<float> d_explained;
    std::vector<float> d_novelty;
    std::vector<float> d_peaks;
    std::vector<candidate> d_partners;
};

} // namespace gr::robustdoa
