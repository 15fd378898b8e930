#include "core/algebra/matrix.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::robustdoa
{
namespace
{

//! Gauss-Jordan elimination, which needs no pivoting on a positive definite matrix.
template <typename Matrix>
bool eliminate(Matrix& matrix, double least_pivot)
{
    const rvector diagonal = matrix.diagonal().real();
    for (int k = 0; k < matrix.rows(); ++k) {
        const double pivot = std::real(matrix(k, k));
        if (!(pivot > least_pivot * diagonal[k] && pivot > 0)) {
            return false;
        }
        matrix(k, k) = 1;
        matrix.col(k) *= 1 / pivot;
        for (int j = 0; j < matrix.cols(); ++j) {
            if (j != k) {
                const auto factor = std::exchange(matrix(k, j), 0);
                matrix.col(j) -= factor * matrix.col(k);
            }
        }
    }
    return true;
}

} // namespace

cmatrix times(const cmatrix& a, const cmatrix& b) { return a.lazyProduct(b); }

cmatrix adjoint_times(const cmatrix& a, const cmatrix& b) { return a.adjoint().lazyProduct(b); }

cmatrix times_adjoint(const cmatrix& a, const cmatrix& b) { return a.lazyProduct(b.adjoint()); }

bool invert(cmatrix& matrix, double least_pivot) { return eliminate(matrix, least_pivot); }

bool invert(rmatrix& matrix, double least_pivot) { return eliminate(matrix, least_pivot); }

eigensystem::eigensystem(const cmatrix& matrix)
{
    const Eigen::SelfAdjointEigenSolver<cmatrix> solver(matrix);
    values = solver.eigenvalues().reverse();
    vectors = solver.eigenvectors().rowwise().reverse();
}

cmatrix cholesky(const cmatrix& matrix) { return matrix.llt().matrixL(); }

} // namespace gr::robustdoa
