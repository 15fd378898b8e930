#pragma once

#include "core/admm/penalty.h"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <new>

namespace gr::robustdoa::admm
{

//! Rows are padded to a multiple of this many samples, so that no kernel has a remainder loop.
constexpr std::size_t lane_multiple = 16;

//! A complex matrix, zero at first. Each row is width() real parts, then as many imaginary ones.
class planar_matrix
{
public:
    planar_matrix(std::size_t rows, std::size_t columns)
        : d_rows(rows), d_columns(columns),
          d_width((columns + lane_multiple - 1) / lane_multiple * lane_multiple),
          d_values(hwy::AllocateAligned<float>(2 * rows * d_width))
    {
        if (!d_values) {
            throw std::bad_alloc();
        }
        clear();
    }

    std::size_t rows() const { return d_rows; }
    std::size_t columns() const { return d_columns; }
    std::size_t width() const { return d_width; }

    float* row(std::size_t m) { return d_values.get() + 2 * m * d_width; }
    const float* row(std::size_t m) const { return d_values.get() + 2 * m * d_width; }

    std::complex<float> at(std::size_t m, std::size_t t) const
    {
        return { row(m)[t], row(m)[d_width + t] };
    }

    void set(std::size_t m, std::size_t t, std::complex<float> value)
    {
        row(m)[t] = value.real();
        row(m)[d_width + t] = value.imag();
    }

    void clear() { std::fill(row(0), row(d_rows), 0.0F); }
    void assign(const planar_matrix& other) { std::copy(other.row(0), other.row(d_rows), row(0)); }

private:
    std::size_t d_rows;
    std::size_t d_columns;
    std::size_t d_width;
    hwy::AlignedFreeUniquePtr<float[]> d_values;
};

/*!
 * \brief The split Y = A X + W + O, each part elements x snapshots.
 *
 * The dual variable U has no matrix, since eqs. 15 and 21 leave it equal to W in every iteration.
 */
struct split {
    split(std::size_t elements, std::size_t snapshots)
        : samples(elements, snapshots), trust(elements, snapshots), fit(elements, snapshots),
          noise(elements, snapshots), outliers(elements, snapshots), residual(elements, snapshots)
    {
    }

    planar_matrix samples;  //!< Y
    planar_matrix trust;    //!< real; 0 waives the penalty of a known outlier, else 1
    planar_matrix fit;      //!< A X
    planar_matrix noise;    //!< W
    planar_matrix outliers; //!< O
    planar_matrix residual; //!< A X + W + O - Y - U / rho
};

struct outlier_constants {
    mlc_penalty penalty;
    double lambda2;
    double rho;
};

//! The per-sample loops of Algorithm 1. A `float*` is a row of a planar_matrix of the same width.
struct kernels {
    //! Sets moved = row + step a^H residual, and returns its squared norm.
    double (*move_row)(const float* row,
                       float step,
                       const std::complex<float>* a,
                       const planar_matrix& residual,
                       float* moved);

    //! Sets row = factor moved, adds a row to fit, and returns the squared change of row.
    double (*accept_row)(const float* moved,
                         float factor,
                         const std::complex<float>* a,
                         float* row,
                         planar_matrix& fit);

    //! Updates O, W and the residual (eqs. 20, 21, 15); returns the residual's squared change.
    double (*update_split)(const outlier_constants& constants, split& parts);
};

//! The kernels on the best instruction set that is enabled at each call.
extern const kernels vector_kernels;

//! The same in plain C++, to test those against.
extern const kernels plain_kernels;

} // namespace gr::robustdoa::admm
