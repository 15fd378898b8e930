#pragma once

#include "core/locate/wave_fit.h"

namespace gr::robustdoa
{

/*!
 * \brief The joint-sparse stage: picks the few grid rows of X that best explain Y = A X.
 *
 * With the support chosen X drops out, so it costs the same for any number of snapshots. Rows are
 * added greedily and refined off the grid. Only if more is left unexplained than noise accounts for
 * are other supports tried.
 */
class grid_search
{
public:
    explicit grid_search(wave_fitter& fitter) : d_fitter(fitter) {}

    //! That many plain waves, added one by one to those of \p start. The fit is not valid if the
    //! array cannot tell so many apart.
    wave_fit find(const wave_fit& start, int waves);

    //! Replaces \p best if it is not exact, and another support does better. Returns whether so.
    bool try_other_starts(wave_fit& best);

    //! \p fit through a distortion, if it leaves a residual to test that by. On rings of dipoles
    //! other starts gained nothing.
    wave_fit find_distorted(wave_fit fit, distortion kind);

    //! A distorted \p fit with one more wave, if that leaves a residual to test it by.
    wave_fit find_echo(wave_fit fit);

    //! \p fit with each source free to be above the horizon, if that is not so already.
    wave_fit find_raised(wave_fit fit);

    //! Adds the direction that explains most of what \p fit leaves, and projects it again.
    void add_wave(wave_fit& fit);

    //! Each fit that moves one wave of \p best far, and yet comes near it.
    std::vector<wave_fit> find_rivals(const wave_fit& best);

private:
    struct candidate {
        direction toward;
        double cost;
    };

    candidate best_addition(const wave_fit& fit);
    float scan(const cmatrix& beams, const cmatrix& nulled);
    Eigen::Map<const Eigen::MatrixXf> all_gains() const;
    channel_list peaks_above(double least) const;
    direction peak_at(int point) const;
    void leave_out(const wave_fit& fit, int wave, wave_fit& rest);
    void try_start(wave_fit& best);
    void try_moving_each(wave_fit& best);
    void try_subspace_peaks(wave_fit& best);
    void try_moving_a_pair(wave_fit& best);
    bool is_far(direction a, direction b) const;
    const manifold& grid() const { return d_fitter.array().whole(); }

    wave_fitter& d_fitter;
    wave_fit d_trial;
    wave_fit d_rest;
    cmatrix d_weighted;
    std::vector<float> d_gains;
    std::vector<float> d_all_gains;
    std::vector<float> d_pair_gains;
    std::vector<candidate> d_partners;
};

} // namespace gr::robustdoa
