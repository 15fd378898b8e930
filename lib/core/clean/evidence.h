#pragma once

#include "core/algebra/matrix.h"

namespace gr::robustdoa
{

//! Float samples cannot show noise weaker than this share of their power.
constexpr double noise_floor = 1e-6;

//! Signals that are whitened away are nulled to this share of their power, and no deeper: the
//! array's errors would let a deeper null fall on a new signal near them.
constexpr double null_depth = 0.01;

//! Below this a sample covariance has too few snapshots for a factor model.
constexpr double few_snapshots = 12;

//! All that the samples say of some stretch of time. Geometry has had no part in it.
struct evidence {
    int channels() const { return static_cast<int>(covariance.rows()); }

    //! The covariance as it would be if every channel had the mean noise.
    cmatrix equalised() const
    {
        cmatrix matrix = covariance;
        matrix.diagonal().array() += noise.mean() - noise.array();
        return matrix;
    }

    evidence rows(const channel_list& kept) const
    {
        evidence part = *this;
        part.covariance = covariance(kept, kept);
        part.noise = noise(kept);
        part.rank = std::min(rank, part.channels() - 1);
        part.eigen = eigensystem(part.equalised());
        return part;
    }

    cmatrix covariance; //!< free of outliers
    rvector noise;      //!< each channel's part of it
    eigensystem eigen;  //!< of equalised()
    //! For each signal eigenvector, if known: the share of it that is, from moment to moment, a
    //! copy of the stronger ones. A reflection that fades has 1, and another transmitter near 0.
    rvector likeness;
    double noise_share = 1; //!< `noise` over the true noise, which replaced samples lack
    double snapshots = 0;   //!< how many independent, whole snapshots would tell as much
    int rank = 0;           //!< how many independent signals stand out of the noise
    double log_odds = 0;    //!< of this reading of the samples, beforehand, against the plain one
};

} // namespace gr::robustdoa
