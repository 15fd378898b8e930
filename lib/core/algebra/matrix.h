#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

#include <Eigen/Core>

#include <complex>

// std::complex zeroes itself when made, so each matrix below would clear all its 64 KiB however
// little of it is used, which doubles the time of a short window. This storage leaves it unset.
template <int Options>
struct Eigen::internal::plain_array<std::complex<double>,
                                    gr::robustdoa::max_elements * gr::robustdoa::max_elements,
                                    Options,
                                    EIGEN_MAX_STATIC_ALIGN_BYTES> {
    template <typename... Tag>
    explicit plain_array(Tag...)
    {
    }

    union {
        alignas(EIGEN_MAX_STATIC_ALIGN_BYTES)
            std::complex<double> array[gr::robustdoa::max_elements * gr::robustdoa::max_elements];
    };
};

namespace gr::robustdoa
{

// Sized at run time but stored in place, so that a window costs no allocation.
template <typename Scalar, int MaxColumns>
using small_matrix = Eigen::Matrix<Scalar,
                                   Eigen::Dynamic,
                                   MaxColumns == 1 ? 1 : Eigen::Dynamic,
                                   0,
                                   max_elements,
                                   MaxColumns>;

using cmatrix = small_matrix<std::complex<double>, max_elements>;
using cvector = small_matrix<std::complex<double>, 1>;
using rmatrix = small_matrix<double, max_elements>;
using rvector = small_matrix<double, 1>;
using channel_list = small_matrix<int, 1>;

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
