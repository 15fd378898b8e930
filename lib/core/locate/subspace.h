#pragma once

#include "core/clean/evidence.h"

namespace gr::robustdoa
{

//! The eigenvectors of the evidence: what waves are fitted to, and how far noise has bent each.
struct signal_subspace : eigensystem {
    explicit signal_subspace(const evidence& seen);

    /*!
     * \brief What \p seen holds that \p background does not, or holds far more weakly.
     *
     * The signals that both share are whitened away, so that they do not pull the others' bearings.
     * The response must be seen through `whitener` too, unless that is empty.
     */
    signal_subspace(const evidence& seen, const evidence& background);

    int channels() const { return static_cast<int>(vectors.rows()); }

    //! An eigenvalue less the noise.
    double power(int k) const { return std::max(values[k] - noise, least_power * noise); }

    //! Of all signals that are stronger than eigenvector \p k, or were whitened away.
    double power_before(int k) const
    {
        return shared_power + (values.head(k).array() - noise).max(0).sum();
    }

    //! The variance that noise gives each entry of an eigenvector (Viberg and Ottersten, IEEE
    //! Trans. Signal Processing 39(5), 1991).
    double error(int k) const
    {
        return noise * (power(k) + noise) / (power(k) * power(k) * snapshots);
    }

    bool has_scatter() const { return rank_above_scatter < rank; }

    //! The same that scatter gives, however long the window: reflections with a source's own
    //! Doppler shift stay in its eigenvector.
    double scatter_error(int k) const
    {
        return has_scatter() ? staying_share * power(rank_above_scatter) / (power(k) * channels())
                             : 0;
    }

    //! Eigenvectors \p first up to, but not including, \p last, each at its signal's amplitude.
    cmatrix loadings(int first, int last) const;

    double noise = 0;
    double snapshots = 0;
    int rank = 0;
    int rank_above_scatter = 0;
    rvector likeness; //!< see `evidence`
    cmatrix whitener;
    double shared_power = 0; //!< of the signals that were whitened away

private:
    //! In units of the noise. Even noise alone must leave something to fit.
    static constexpr double least_power = 1e-3;

    //! Each eigenvector takes the reflections of one band of Doppler shifts. In simulated drives a
    //! source's band has on average 0.3 to 0.4 of the strongest other one's power, with a long
    //! tail.
    static constexpr double staying_share = 0.5;
};

} // namespace gr::robustdoa
