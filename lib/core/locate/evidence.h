#pragma once

#include "core/clean/redundancy.h"
#include "core/locate/grid_search.h"

namespace gr::robustdoa
{

//! All that the bearings are drawn from: a covariance free of outliers, with equal noise
//! throughout.
struct evidence {
    int channels() const { return static_cast<int>(covariance.rows()); }

    cmatrix covariance;
    double noise = 0;       //!< in `covariance`, at one channel
    double noise_share = 1; //!< `noise` over the true noise, which replaced samples lack
    double snapshots = 0;
    redundancy repeats;
    double sensitivity = 1; //!< see cleaner::sensitivity()
    int rank = 0;           //!< how many independent signals stand out of the noise

    //! The variance, times its eigenvalue, of one component of a signal eigenvector.
    double eigenvector_error() const
    {
        return noise / std::pow(noise_share * sensitivity, 2) * repeats.in_bearings / snapshots;
    }
};

/*!
 * \brief The log-likelihood ratio, a snapshot, of a wave against noise alone.
 * \param excess the power in the wave's beam over the mean of the \p others, which hold noise
 */
double wave_likelihood(double excess, int others);

//! The eigenvectors of the evidence, weighted so that fitting them attains the Cramer-Rao bound
//! (weighted subspace fitting: Viberg and Ottersten, IEEE Trans. Signal Processing 39(5), 1991).
class signal_subspace
{
public:
    explicit signal_subspace(const evidence& seen) : d_seen(seen), d_eigen(seen.covariance) {}

    //! Takes up a change in the evidence.
    void update() { d_eigen = eigensystem(d_seen.covariance); }

    //! The first \p rank eigenvectors, as a target for that many waves or more.
    fit_target target(int rank, int sources) const;

    //! The misfit that noise alone leaves, on average, between that target and the true waves.
    double noise_misfit(int rank, int sources) const;

    //! The real degrees of freedom in that misfit.
    double freedom(int rank, int sources) const;

    double weight(int component) const;
    const eigensystem& eigen() const { return d_eigen; }
    const evidence& seen() const { return d_seen; }

private:
    const evidence& d_seen;
    eigensystem d_eigen;
};

} // namespace gr::robustdoa
