#pragma once

#include "core/array/manifold.h"

namespace gr::robustdoa
{

//! Plane waves from given azimuths, fitted by least squares to a Hermitian matrix Q.
struct bearing_fit {
    // Not defaulted, or `bearing_fit()` would zero all of the matrices' spare room.
    bearing_fit() {}
    bearing_fit(const manifold& array, const cmatrix& target, const rvector& at);

    int sources() const { return static_cast<int>(azimuths.size()); }

    //! The covariance of the waves that best explains \p covariance.
    cmatrix wave_covariance(const cmatrix& covariance) const;

    //! \p matrix with the span of the waves projected out of its rows and its columns.
    cmatrix remainder(const cmatrix& matrix) const;

    rvector azimuths;  //!< radians
    cmatrix response;  //!< A
    cmatrix dual;      //!< A (A^H A)^-1, whose columns each pass one wave and null the others
    rvector descent;   //!< minus the gradient of the misfit
    rmatrix curvature; //!< its Gauss-Newton Hessian
    //! The trace of Q outside the waves' span; infinite if two of them are all but the same.
    double misfit = std::numeric_limits<double>::infinity();
};

//! The off-grid stage: damped Gauss-Newton steps on the variable-projection cost.
bearing_fit refine(const manifold& array, const cmatrix& target, const rvector& start);

} // namespace gr::robustdoa
