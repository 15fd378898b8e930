#include "core/band/spectrogram_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/band/spectrogram_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::band::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, bin_multiple> d;
constexpr int lanes = hn::MaxLanes(d);
using floats = hn::Vec<decltype(d)>;

HWY_INLINE void load_parts(const std::complex<float>* from, floats& re, floats& im)
{
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), re, im);
}

void sum_products_vector(
    const cell_block& cells, float* scratch, float* products, int stride, float* powers)
{
    // The rows that are written are too many for the processor to see each coming by itself.
    constexpr int ahead = 3 * bin_multiple;
    const auto [values, frames, channels, bins] = cells;
    const auto parts = [&, frames = frames](int t, int m) {
        return scratch + 2 * lanes * (m * frames + t);
    };
    for (int k = 0; k < bins; k += lanes) {
        for (int t = 0; t < frames; ++t) {
            auto power = hn::Zero(d);
            for (int m = 0; m < channels; ++m) {
                floats re;
                floats im;
                load_parts(values + (t * channels + m) * bins + k, re, im);
                hn::Store(re, d, parts(t, m));
                hn::Store(im, d, parts(t, m) + lanes);
                power = hn::Add(power, hn::MulAdd(re, re, hn::Mul(im, im)));
            }
            hwy::Prefetch(powers + t * bins + k + ahead);
            hn::StoreU(power, d, powers + t * bins + k);
        }
        for (int i = 0; i < channels; ++i) {
            for (int j = i; j < channels; ++j) {
                auto re_re = hn::Zero(d);
                auto im_im = hn::Zero(d);
                auto im_re = hn::Zero(d);
                auto re_im = hn::Zero(d);
                for (int t = 0; t < frames; ++t) {
                    const auto a_re = hn::Load(d, parts(t, i));
                    const auto a_im = hn::Load(d, parts(t, i) + lanes);
                    const auto b_re = hn::Load(d, parts(t, j));
                    const auto b_im = hn::Load(d, parts(t, j) + lanes);
                    re_re = hn::MulAdd(a_re, b_re, re_re);
                    im_im = hn::MulAdd(a_im, b_im, im_im);
                    im_re = hn::MulAdd(a_im, b_re, im_re);
                    re_im = hn::MulAdd(a_re, b_im, re_im);
                }
                hwy::Prefetch(products + (j * channels + i) * stride + k + ahead);
                hwy::Prefetch(products + (i * channels + j) * stride + k + ahead);
                // On the diagonal the second store overwrites the first.
                hn::StoreU(hn::Sub(im_re, re_im), d, products + (j * channels + i) * stride + k);
                hn::StoreU(hn::Add(re_re, im_im), d, products + (i * channels + j) * stride + k);
            }
        }
    }
}

void add_mirror_products_vector(const cell_block& cells, std::complex<float>* sums)
{
    const int half = cells.bins / 2;
    for (int m = 0; m < cells.channels; ++m) {
        for (int k = 0; k < half; k += lanes) {
            std::complex<float>* sum = sums + m * half + k;
            floats sum_re;
            floats sum_im;
            load_parts(sum, sum_re, sum_im);
            for (int t = 0; t < cells.frames; ++t) {
                floats a_re;
                floats a_im;
                floats b_re;
                floats b_im;
                load_parts(cells.row(t, m) + k + 1, a_re, a_im);
                load_parts(cells.row(t, m) + cells.bins - k - lanes, b_re, b_im);
                b_re = hn::Reverse(d, b_re);
                b_im = hn::Reverse(d, b_im);
                sum_re = hn::Add(sum_re, hn::NegMulAdd(a_im, b_im, hn::Mul(a_re, b_re)));
                sum_im = hn::Add(sum_im, hn::MulAdd(a_im, b_re, hn::Mul(a_re, b_im)));
            }
            hn::StoreInterleaved2(sum_re, sum_im, d, reinterpret_cast<float*>(sum));
        }
    }
}

void multiply_floats_vector(const float* a, const float* b, int count, float* out)
{
    for (int n = 0; n < count; n += lanes) {
        hn::StoreU(hn::Mul(hn::LoadU(d, a + n), hn::LoadU(d, b + n)), d, out + n);
    }
}

float highest_finite_vector(const float* values, int count, float least)
{
    auto highest = hn::Set(d, least);
    for (int n = 0; n < count; n += lanes) {
        const auto value = hn::LoadU(d, values + n);
        highest = hn::Max(highest, hn::IfThenElseZero(hn::IsFinite(value), value));
    }
    return hn::GetLane(hn::MaxOfLanes(d, highest));
}

rail_count count_at_rail_vector(const float* values, int count, float near, float rail)
{
    rail_count found;
    for (int n = 0; n < count; n += lanes) {
        const auto value = hn::LoadU(d, values + n);
        const auto is_high = hn::Gt(value, hn::Set(d, near));
        if (!hn::AllFalse(d, is_high)) {
            found.at += hn::CountTrue(d, hn::Eq(value, hn::Set(d, rail)));
            found.near += hn::CountTrue(d, hn::And(is_high, hn::Lt(value, hn::Set(d, rail))));
        }
    }
    return found;
}

} // namespace gr::robustdoa::band::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa::band
{

HWY_EXPORT(sum_products_vector);
HWY_EXPORT(add_mirror_products_vector);
HWY_EXPORT(multiply_floats_vector);
HWY_EXPORT(highest_finite_vector);
HWY_EXPORT(count_at_rail_vector);

void sum_products(
    const cell_block& cells, float* scratch, float* products, int stride, float* powers)
{
    HWY_DYNAMIC_DISPATCH(sum_products_vector)(cells, scratch, products, stride, powers);
}

void add_mirror_products(const cell_block& cells, std::complex<float>* sums)
{
    HWY_DYNAMIC_DISPATCH(add_mirror_products_vector)(cells, sums);
}

void multiply_floats(const float* a, const float* b, int count, float* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_floats_vector)(a, b, count, out);
}

float highest_finite(const float* values, int count, float least)
{
    return HWY_DYNAMIC_DISPATCH(highest_finite_vector)(values, count, least);
}

rail_count count_at_rail(const float* values, int count, float near, float rail)
{
    return HWY_DYNAMIC_DISPATCH(count_at_rail_vector)(values, count, near, rail);
}

} // namespace gr::robustdoa::band
#endif
