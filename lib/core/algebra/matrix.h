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

//! Column \p i of \p a, conjugated, times column \p j of \p b.
inline complex dot(const cmatrix& a, Eigen::Index i, const cmatrix& b, Eigen::Index j)
{
    return a.col(i).dot(b.col(j));
}

//! Takes \p factor times column \p j of \p b from column \p i of \p a.
inline void subtract(cmatrix& a, Eigen::Index i, complex factor, const cmatrix& b, Eigen::Index j)
{
    a.col(i) -= factor * b.col(j);
}

//! product = a b, in the room that it has.
void multiply(const cmatrix& a, const cmatrix& b, cmatrix& product);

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

//! The same for a real matrix, of which only the lower triangle is read.
bool invert_symmetric(rmatrix& matrix, double& log_determinant);

//! Of a Hermitian matrix, largest value first.
struct eigensystem {
    eigensystem() = default;
    explicit eigensystem(const cmatrix& matrix);

    rvector values;
    cmatrix vectors;
};

//! The lower triangular L with L L^H = \p matrix, which must be positive definite.
cmatrix cholesky(const cmatrix& matrix);

//! The inverse of that L, which whitens a covariance. Pivots lost to rounding are floored.
cmatrix inverse_root(const cmatrix& matrix);

//! For 0 to max_elements.
double log_factorial(int n);

} // namespace gr::robustdoa
