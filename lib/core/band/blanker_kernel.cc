#include "core/band/blanker_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/band/blanker_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::blanking::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, count_multiple> d;
constexpr int lanes = hn::MaxLanes(d);

void filter_errors_vector(planar_row x, int count, const lags& taps, planar_row error)
{
    for (int n = 0; n < count; n += lanes) {
        // Four sums, so that no multiplication waits for the one before.
        auto even_re = hn::LoadU(d, x.re + n);
        auto even_im = hn::LoadU(d, x.im + n);
        auto odd_re = hn::Zero(d);
        auto odd_im = hn::Zero(d);
        for (int k = 1; k <= reach; ++k) {
            const auto tap_re = hn::Set(d, taps[k].real());
            const auto tap_im = hn::Set(d, taps[k].imag());
            const auto early_re = hn::LoadU(d, x.re + n - k);
            const auto early_im = hn::LoadU(d, x.im + n - k);
            const auto late_re = hn::LoadU(d, x.re + n + k);
            const auto late_im = hn::LoadU(d, x.im + n + k);
            even_re = hn::MulAdd(tap_re, hn::Add(early_re, late_re), even_re);
            even_im = hn::MulAdd(tap_re, hn::Add(early_im, late_im), even_im);
            odd_re = hn::MulAdd(tap_im, hn::Sub(late_im, early_im), odd_re);
            odd_im = hn::MulAdd(tap_im, hn::Sub(early_re, late_re), odd_im);
        }
        hn::StoreU(hn::Add(even_re, odd_re), d, error.re + n);
        hn::StoreU(hn::Add(even_im, odd_im), d, error.im + n);
    }
}

void subtract_responses_vector(planar_row response,
                               const int* places,
                               const std::complex<float>* steps,
                               int count,
                               planar_row error)
{
    static_assert(2 * reach % lanes == 0);
    for (int i = 0; i < count; ++i) {
        const planar_row near = error.from(places[i]);
        const auto step_re = hn::Set(d, steps[i].real());
        const auto step_im = hn::Set(d, steps[i].imag());
        for (int k = -reach; k < reach; k += lanes) {
            const auto re = hn::LoadU(d, response.re + k);
            const auto im = hn::LoadU(d, response.im + k);
            const auto new_re = hn::NegMulAdd(step_re, re, hn::LoadU(d, near.re + k));
            const auto new_im = hn::NegMulAdd(step_re, im, hn::LoadU(d, near.im + k));
            hn::StoreU(hn::MulAdd(step_im, im, new_re), d, near.re + k);
            hn::StoreU(hn::NegMulAdd(step_im, re, new_im), d, near.im + k);
        }
        near.set(reach, near.at(reach) - steps[i] * response.at(reach));
    }
}

float raise_peaks_vector(planar_row x, int count, float* peak)
{
    auto sum = hn::Zero(d);
    for (int n = 0; n < count; n += lanes) {
        const auto re = hn::LoadU(d, x.re + n);
        const auto im = hn::LoadU(d, x.im + n);
        const auto power = hn::MulAdd(re, re, hn::Mul(im, im));
        hn::StoreU(hn::Max(power, hn::LoadU(d, peak + n)), d, peak + n);
        sum = hn::Add(sum, power);
    }
    return hn::GetLane(hn::SumOfLanes(d, sum));
}

//! Comparing every pair takes no branches, and so is several times faster than partitioning.
float ranked_vector(const shortlist& values, int rank)
{
    auto found = hn::Zero(d);
    for (std::size_t n = 0; n < values.size(); n += lanes) {
        const auto own = hn::LoadU(d, &values[n]);
        auto lower = hn::Zero(d);
        for (const float other : values) {
            lower =
                hn::Add(lower, hn::IfThenElseZero(hn::Lt(hn::Set(d, other), own), hn::Set(d, 1)));
        }
        found = hn::Max(found, hn::IfThenElseZero(hn::Le(lower, hn::Set(d, rank)), own));
    }
    return hn::GetLane(hn::MaxOfLanes(d, found));
}

lags correlate_vector(planar_row x, int count)
{
    lags sums;
    for (int k = 0; k <= reach; ++k) {
        auto re_re = hn::Zero(d);
        auto im_im = hn::Zero(d);
        auto im_re = hn::Zero(d);
        auto re_im = hn::Zero(d);
        for (int n = 0; n < count; n += lanes) {
            const auto re = hn::LoadU(d, x.re + n);
            const auto im = hn::LoadU(d, x.im + n);
            const auto early_re = hn::LoadU(d, x.re + n - k);
            const auto early_im = hn::LoadU(d, x.im + n - k);
            re_re = hn::MulAdd(re, early_re, re_re);
            im_im = hn::MulAdd(im, early_im, im_im);
            im_re = hn::MulAdd(im, early_re, im_re);
            re_im = hn::MulAdd(re, early_im, re_im);
        }
        sums[k] = { hn::GetLane(hn::SumOfLanes(d, hn::Add(re_re, im_im))),
                    hn::GetLane(hn::SumOfLanes(d, hn::Sub(im_re, re_im))) };
    }
    return sums;
}

} // namespace gr::robustdoa::blanking::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa::blanking
{

HWY_EXPORT(filter_errors_vector);
HWY_EXPORT(subtract_responses_vector);
HWY_EXPORT(raise_peaks_vector);
HWY_EXPORT(ranked_vector);
HWY_EXPORT(correlate_vector);

void filter_errors(planar_row x, int count, const lags& taps, planar_row error)
{
    HWY_DYNAMIC_DISPATCH(filter_errors_vector)(x, count, taps, error);
}

void subtract_responses(planar_row response,
                        const int* places,
                        const std::complex<float>* steps,
                        int count,
                        planar_row error)
{
    HWY_DYNAMIC_DISPATCH(subtract_responses_vector)(response, places, steps, count, error);
}

float raise_peaks(planar_row x, int count, float* peak)
{
    return HWY_DYNAMIC_DISPATCH(raise_peaks_vector)(x, count, peak);
}

float ranked(const shortlist& values, int rank)
{
    return HWY_DYNAMIC_DISPATCH(ranked_vector)(values, rank);
}

lags correlate(planar_row x, int count) { return HWY_DYNAMIC_DISPATCH(correlate_vector)(x, count); }

} // namespace gr::robustdoa::blanking
#endif
