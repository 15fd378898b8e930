#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

#include <Eigen/Core>

#include <complex>

namespace gr::robustdoa
{

using complex = std::complex<double>;

using cmatrix = Eigen::MatrixXcd;
using rmatrix = Eigen::MatrixXd;

//! One entry a channel or a source, stored in place.
template <typename Scalar>
using short_vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1, 0, max_elements, 1>;

using cvector = short_vector<complex>;
using rvector = short_vector<double>;
using channel_list = short_vector<int>;

// Eigen's general products and solvers are made for large matrices. At these sizes their set-up
// costs more than the arithmetic, and each use adds seconds to the build, so they are gathered
// here.

//! a b
cmatrix times(const cmatrix& a, const cmatrix& b);

//! a^H b
cmatrix adjoint_times(const cmatrix& a, const cmatrix& b);

//! a b^H
cmatrix times_adjoint(const cmatrix& a, const cmatrix& b);

/*!
 * \brief Inverts a Hermitian positive definite matrix in place.
 * \return false, leaving rubbish, if a pivot falls to \p least_pivot times its diagonal entry
 */
bool invert(cmatrix& matrix, double least_pivot = 0);
bool invert(rmatrix& matrix, double least_pivot = 0);

//! Of a Hermitian matrix, largest value first.
struct eigensystem {
    explicit eigensystem(const cmatrix& matrix);

    rvector values;
    cmatrix vectors;
};

//! The lower triangular L with L L^H = \p matrix, which must be positive definite.
cmatrix cholesky(const cmatrix& matrix);

} // namespace gr::robustdoa
