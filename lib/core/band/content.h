#pragma once

#include "core/algebra/statistics.h"
#include "core/band/spectrogram.h"

namespace gr::robustdoa::band
{

//! Whether the channels correlate more than noise does, whatever the noise of each.
bool is_coherent(const cmatrix& covariance, double snapshots, double deviate);

//! The share of a beam's power beyond what uncorrelated channels would give it.
double coherent_gain(const cmatrix& covariance, const cvector& weights);

//! The least coherent_gain() that is_coherent() would see, of one wave in its own beam.
double least_gain(int channels, double snapshots, double deviate);

//! The independent signals in some tiles, as a subspace. Geometry has no part in it.
struct content {
    content() = default;

    //! \param rank if not 0, that many are described, however many stand out
    content(const cmatrix& covariance, double snapshots, const rvector& noise_shares, int rank = 0);

    int rank() const { return static_cast<int>(basis.cols()); }

    //! The squared angle by which noise turns direction \p k out of the subspace.
    double error(int k) const;

    //! Whether all the signals lie in the span of the orthonormal \p columns, whose own squared
    //! angle of error is \p column_error.
    bool lies_in(const cmatrix& columns, double column_error) const;

    cmatrix basis;  //!< orthonormal, strongest first
    rvector powers; //!< over the whole array, in units of the mean noise
    rvector noise;
    double snapshots = 0;
};

//! The squared sine of the angle between a unit \p vector and the span of orthonormal \p columns.
double share_outside(const cmatrix& columns, const cvector& vector);

//! The most share_outside() that one signal shows, given the sum of the squared angles of error.
double same_signal_limit(double error);

} // namespace gr::robustdoa::band
