#include "core/clean/product_sums.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/clean/product_sums.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, product_sums::most_lanes> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
constexpr std::size_t stride = product_sums::stride;
using vec = hn::Vec<decltype(d)>;

//! The rows of a tile, whose sums must all stay in registers. x86 has only 16 before AVX-512.
constexpr int tall = HWY_ARCH_X86 && lanes < 16 ? 1 : 3;

//! Where the real parts of entry (i, j) of the lower triangle are; the imaginary ones follow.
constexpr std::size_t place(std::size_t i, std::size_t j) { return (i * (i + 1) + 2 * j) * lanes; }

/*!
 * Several rows by several columns at once, so that each value that is loaded serves more than
 * once. Three real products make a complex one, as Gauss showed.
 */
template <int Rows, int Columns, bool OnDiagonal>
HWY_INLINE void
add_tile(const float* block, std::size_t snapshots, int row, int column, bool is_first, float* sums)
{
    vec reals[Rows][Columns];
    vec imags[Rows][Columns];
    vec mixed[Rows][Columns];
    HWY_UNROLL(3)
    for (int i = 0; i < Rows; ++i) {
        HWY_UNROLL(3)
        for (int j = 0; j < Columns; ++j) {
            reals[i][j] = imags[i][j] = mixed[i][j] = hn::Zero(d);
        }
    }
    for (const float* at = block; at < block + snapshots; at += lanes) {
        vec b_re[Columns];
        vec b_im[Columns];
        HWY_UNROLL(3)
        for (int j = 0; j < Columns; ++j) {
            b_re[j] = hn::Load(d, at + 2 * stride * (column + j));
            b_im[j] = hn::Load(d, at + 2 * stride * (column + j) + stride);
        }
        HWY_UNROLL(3)
        for (int i = 0; i < Rows; ++i) {
            const vec a_re =
                OnDiagonal ? b_re[i % Columns] : hn::Load(d, at + 2 * stride * (row + i));
            const vec a_im =
                OnDiagonal ? b_im[i % Columns] : hn::Load(d, at + 2 * stride * (row + i) + stride);
            HWY_FENCE; // or GCC loads them again for every use
            HWY_UNROLL(3)
            for (int j = 0; j < (OnDiagonal ? i + 1 : Columns); ++j) {
                reals[i][j] = hn::MulAdd(a_re, b_re[j], reals[i][j]);
                imags[i][j] = hn::MulAdd(a_im, b_im[j], imags[i][j]);
                if (!OnDiagonal || j < i) {
                    mixed[i][j] =
                        hn::MulAdd(hn::Add(a_re, a_im), hn::Sub(b_re[j], b_im[j]), mixed[i][j]);
                }
            }
        }
    }
    HWY_UNROLL(3)
    for (int i = 0; i < Rows; ++i) {
        HWY_UNROLL(3)
        for (int j = 0; j < (OnDiagonal ? i + 1 : Columns); ++j) {
            const vec re = hn::Add(reals[i][j], imags[i][j]);
            const vec im = hn::Sub(mixed[i][j], hn::Sub(reals[i][j], imags[i][j]));
            float* sum = sums + place(row + i, column + j);
            hn::Store(is_first ? re : hn::Add(re, hn::Load(d, sum)), d, sum);
            hn::Store(is_first ? im : hn::Add(im, hn::Load(d, sum + lanes)), d, sum + lanes);
        }
    }
}

//! Columns that begin on the diagonal, and all below them.
template <int Columns>
HWY_INLINE void add_columns(
    const float* block, int channels, std::size_t snapshots, int column, bool is_first, float* sums)
{
    add_tile<Columns, Columns, true>(block, snapshots, column, column, is_first, sums);
    int row = column + Columns;
    for (; row + tall <= channels; row += tall) {
        add_tile<tall, Columns, false>(block, snapshots, row, column, is_first, sums);
    }
    if (row + 2 == channels) {
        add_tile<2, Columns, false>(block, snapshots, row, column, is_first, sums);
    } else if (row + 1 == channels) {
        add_tile<1, Columns, false>(block, snapshots, row, column, is_first, sums);
    }
}

} // namespace

void add_block(const float* block, int channels, std::size_t snapshots, bool is_first, float* sums)
{
    for (int column = 0; column + 1 < channels; column += 2) {
        add_columns<2>(block, channels, snapshots, column, is_first, sums);
    }
    if (channels % 2 != 0) {
        add_tile<1, 1, true>(block, snapshots, channels - 1, channels - 1, is_first, sums);
    }
}

void add_lanes(const float* from, int channels, complex* sums)
{
    for (int i = 0; i < channels; ++i) {
        for (int j = 0; j <= i; ++j) {
            const double re = hn::GetLane(hn::SumOfLanes(d, hn::Load(d, from + place(i, j))));
            const double im =
                hn::GetLane(hn::SumOfLanes(d, hn::Load(d, from + place(i, j) + lanes)));
            complex& sum = sums[i + j * channels];
            sum += complex(re, i == j ? 0 : im);
            sums[j + i * channels] = std::conj(sum);
        }
    }
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(add_block);
HWY_EXPORT(add_lanes);

float* product_sums::start(int channels, cmatrix& sums)
{
    const std::size_t block_size = 2 * stride * channels;
    d_block = d_room.make<float>(block_size + most_lanes * channels * (channels + 1));
    d_lanes = d_block + block_size;
    d_sums = &sums.setZero(channels, channels);
    d_blocks = 0;
    return d_block;
}

void product_sums::add(std::size_t snapshots)
{
    const auto channels = static_cast<int>(d_sums->rows());
    HWY_DYNAMIC_DISPATCH(add_block)(d_block, channels, snapshots, d_blocks == 0, d_lanes);
    if (++d_blocks == float_blocks) {
        flush();
    }
}

void product_sums::flush()
{
    if (std::exchange(d_blocks, 0) > 0) {
        HWY_DYNAMIC_DISPATCH(add_lanes)(d_lanes, static_cast<int>(d_sums->rows()), d_sums->data());
    }
}

} // namespace gr::robustdoa
#endif
