#pragma once

#include "core/clean/factor_model.h"
#include "core/clean/outlier_kernel.h"
#include "core/clean/pilot.h"

#include <optional>

namespace gr::robustdoa
{

/*!
 * \brief Finds a window's outliers, and the covariance that it has without them.
 *
 * It alternates the outlier step with a fit of the model to what that step leaves: first on the
 * pilot, then on ever more of the window, and last on every sample.
 */
class cleaner
{
public:
    //! \p drawn is the pilot of \p samples. Returns false if no snapshot is fit to keep.
    //! The first pass takes the usual power to be \p headroom times the pilot's.
    bool clean(const window& samples, pilot& drawn, int least_rank, double headroom = 1);

    //! One more pass over the window, under \p model. Keeps the last result if it would be empty.
    void clean_again(const factor_model& model);

    //! If the noise has heavy tails and this has not been done yet, makes later passes weigh the
    //! samples that they keep by Student's t, with the noise scale held, and returns true.
    bool soften_if_heavy_tailed();

    //! Writes \p part of the window as the last pass left it.
    void write_cleaned(const window& part, sample* const* cleaned);

    //! A few blocks of consecutive snapshots, spread over the window, as the last pass left them.
    const window& excerpt() const { return d_excerpt.view(); }

    //! The pilot, as its own last pass left it.
    const window& cleaned_pilot() const { return has_own_pilot() ? d_pilot.view() : excerpt(); }

    //! Of the kept snapshots. It lacks the noise of the samples that were replaced.
    const cmatrix& covariance() const { return d_covariance; }

    //! Of covariance(); neither is there if the window has too few snapshots to show structure.
    const std::optional<factor_analysis>& analysis() const { return d_analysis; }
    const factor_model& model() const { return d_model; }

    //! Whether plane waves would predict samples better than so few snapshots' eigenvectors.
    bool is_short() const { return d_sums.kept < short_snapshots * d_samples.channels; }

    double kept_snapshots() const { return d_sums.kept; }

    //! How much of the kept snapshots' noise is in covariance(), under a model of that rank.
    double noise_share(int rank) const;

    //! How many snapshots without outliers would show the signals' directions as well.
    double effective_snapshots(int rank) const;

    double outlier_fraction() const;

    //! The snapshots that were dropped whole, ascending.
    const std::uint32_t* dropped() const { return d_dropped.data(); }
    std::size_t dropped_count() const { return d_sums.dropped; }

private:
    //! For each channel. With fewer, eigenvectors add over a tenth to the variance of a prediction.
    static constexpr int short_snapshots = 8;

    bool has_own_pilot() const { return d_samples.snapshots > pilot::max_snapshots; }
    void adopt(const factor_model& model);
    void set_loadings(const factor_model& model);
    void prepare_full_passes();
    bool pass(const window& samples, const outlier_pass& how);
    bool refit(double noise_tolerance);
    double lost_pull() const;
    void undo_drag(cmatrix& products) const;

    window d_samples;
    int d_least_rank = 0;
    outlier_model d_rule{};
    outlier_sums d_sums;
    outlier_sums d_unused;
    cmatrix d_covariance;
    std::optional<factor_analysis> d_analysis;
    factor_model d_model;
    std::vector<std::uint32_t> d_dropped;
    window_buffer d_pilot;
    window_buffer d_excerpt;
    outlier_pass d_full_pass;
};

} // namespace gr::robustdoa
