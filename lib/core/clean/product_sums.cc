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

//! Where the real parts of entry (i, j) of the lower triangle are; the imaginary ones follow.
constexpr std::size_t place(std::size_t i, std::size_t j) { return (i * (i + 1) + 2 * j) * lanes; }

//! Up to two rows by two columns at once, so that each value that is loaded serves twice.
template <int Rows, int Columns, bool OnDiagonal>
HWY_INLINE void
add_tile(const float* block, std::size_t snapshots, int row, int column, bool is_first, float* sums)
{
    vec re[Rows][Columns];
    vec im[Rows][Columns];
    for (int i = 0; i < Rows; ++i) {
        for (int j = 0; j < Columns; ++j) {
            re[i][j] = im[i][j] = hn::Zero(d);
        }
    }
    for (const float* at = block; at < block + snapshots; at += lanes) {
        for (int i = 0; i < Rows; ++i) {
            const vec a_re = hn::Load(d, at + 2 * stride * (row + i));
            const vec a_im = hn::Load(d, at + 2 * stride * (row + i) + stride);
            for (int j = 0; j < (OnDiagonal ? i + 1 : Columns); ++j) {
                const vec b_re = hn::Load(d, at + 2 * stride * (column + j));
                const vec b_im = hn::Load(d, at + 2 * stride * (column + j) + stride);
                if (OnDiagonal && i == j) { // a second sum of squares, to hide their latency
                    re[i][j] = hn::MulAdd(a_re, a_re, re[i][j]);
                    im[i][j] = hn::MulAdd(a_im, a_im, im[i][j]);
                } else {
                    re[i][j] = hn::MulAdd(a_im, b_im, hn::MulAdd(a_re, b_re, re[i][j]));
                    im[i][j] = hn::NegMulAdd(a_re, b_im, hn::MulAdd(a_im, b_re, im[i][j]));
                }
            }
        }
    }
    for (int i = 0; i < Rows; ++i) {
        for (int j = 0; j < (OnDiagonal ? i + 1 : Columns); ++j) {
            float* sum = sums + place(row + i, column + j);
            hn::Store(is_first ? re[i][j] : hn::Add(re[i][j], hn::Load(d, sum)), d, sum);
            sum += lanes;
            hn::Store(is_first ? im[i][j] : hn::Add(im[i][j], hn::Load(d, sum)), d, sum);
        }
    }
}

template <int Rows>
HWY_INLINE void
add_rows(const float* block, std::size_t snapshots, int row, bool is_first, float* sums)
{
    for (int column = 0; column < row; column += 2) {
        add_tile<Rows, 2, false>(block, snapshots, row, column, is_first, sums);
    }
    add_tile<Rows, Rows, true>(block, snapshots, row, row, is_first, sums);
}

} // namespace

void add_block(const float* block, int channels, std::size_t snapshots, bool is_first, float* sums)
{
    for (int row = 0; row + 1 < channels; row += 2) {
        add_rows<2>(block, snapshots, row, is_first, sums);
    }
    if (channels % 2 != 0) {
        add_rows<1>(block, snapshots, channels - 1, is_first, sums);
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
            sum += i == j ? complex(re + im) : complex(re, im);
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
