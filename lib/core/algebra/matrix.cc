#include "core/algebra/matrix.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::robustdoa
{
namespace
{

//! Gauss-Jordan elimination, which needs no pivoting on a positive definite matrix.
template <typename Matrix>
bool eliminate(Matrix& matrix, double least_pivot, double* log_determinant = nullptr)
{
    const Eigen::VectorXd diagonal = matrix.diagonal().real();
    for (int k = 0; k < matrix.rows(); ++k) {
        const double pivot = std::real(matrix(k, k));
        if (!(pivot > least_pivot * diagonal[k] && pivot > 0)) {
            return false;
        }
        if (log_determinant) {
            *log_determinant += std::log(pivot);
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

void multiply(const cmatrix& a, const cmatrix& b, cmatrix& product)
{
    product.noalias() = a.lazyProduct(b);
}

cmatrix times(const cmatrix& a, const cmatrix& b) { return a.lazyProduct(b); }

cmatrix adjoint_times(const cmatrix& a, const cmatrix& b) { return a.adjoint().lazyProduct(b); }

cmatrix times_adjoint(const cmatrix& a, const cmatrix& b) { return a.lazyProduct(b.adjoint()); }

bool invert(cmatrix& matrix, double least_pivot) { return eliminate(matrix, least_pivot); }

bool invert_symmetric(rmatrix& matrix, double& log_determinant)
{
    matrix.triangularView<Eigen::StrictlyUpper>() = matrix.transpose();
    log_determinant = 0;
    return eliminate(matrix, 0, &log_determinant);
}

eigensystem::eigensystem(const cmatrix& matrix)
{
    const Eigen::SelfAdjointEigenSolver<cmatrix> solver(matrix);
    values = solver.eigenvalues().reverse();
    vectors = solver.eigenvectors().rowwise().reverse();
}

cmatrix cholesky(const cmatrix& matrix) { return matrix.llt().matrixL(); }

cmatrix inverse_root(const cmatrix& matrix)
{
    // Gram-Schmidt on the unit vectors, in the matrix's own inner product.
    const Eigen::Index size = matrix.rows();
    cmatrix weights = cmatrix::Identity(size, size);
    cmatrix images = matrix;
    for (Eigen::Index k = 0; k < size; ++k) {
        const double floor = std::numeric_limits<double>::epsilon() * matrix(k, k).real();
        const double scale = 1 / std::sqrt(std::max(images(k, k).real(), floor));
        weights.col(k).head(k + 1) *= scale;
        images.col(k).tail(size - k) *= scale;
        for (Eigen::Index n = k + 1; n < size; ++n) {
            const complex overlap = std::conj(images(n, k));
            weights.col(n).head(k + 1) -= overlap * weights.col(k).head(k + 1);
            images.col(n).tail(size - n) -= overlap * images.col(k).tail(size - n);
        }
    }
    return weights.adjoint();
}

double log_factorial(int n)
{
    static const auto table = [] {
        std::array<double, max_elements + 1> sums{};
        for (int k = 2; k <= max_elements; ++k) {
            sums[k] = sums[k - 1] + std::log(k);
        }
        return sums;
    }();
    return table.at(n);
}

} // namespace gr::robustdoa
