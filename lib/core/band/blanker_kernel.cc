#include "core/band/blanker_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/band/blanker_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::blanking::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, count_multiple> d;
constexpr int lanes = hn::MaxLanes(d);

using floats = hn::Vec<decltype(d)>;

struct complex_lanes {
    // Declared, since GCC gives an implicit constructor no NEON target, and cannot inline into it.
    HWY_INLINE complex_lanes() = default;
    floats re;
    floats im;
};

HWY_INLINE complex_lanes load(planar_row x, int n)
{
    return { hn::LoadU(d, x.re + n), hn::LoadU(d, x.im + n) };
}

HWY_INLINE void store(const complex_lanes& value, planar_row x, int n)
{
    hn::StoreU(value.re, d, x.re + n);
    hn::StoreU(value.im, d, x.im + n);
}

bool split_vector(const std::complex<float>* in, int count, planar_row out)
{
    auto all_usable = hn::FirstN(d, lanes);
    int n = 0;
    for (; n + lanes <= count; n += lanes) {
        complex_lanes x;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(in + n), x.re, x.im);
        store(x, out, n);
        const auto size = hn::Add(hn::Abs(x.re), hn::Abs(x.im));
        all_usable = hn::And(all_usable, hn::Lt(size, hn::Set(d, largest_usable)));
    }
    bool usable = hn::AllTrue(d, all_usable);
    for (; n < count; ++n) {
        out.set(n, in[n]);
        usable = usable && is_usable(in[n].real(), in[n].imag());
    }
    return usable;
}

void join_vector(planar_row in, int count, std::complex<float>* out)
{
    int n = 0;
    for (; n + lanes <= count; n += lanes) {
        const complex_lanes x = load(in, n);
        hn::StoreInterleaved2(x.re, x.im, d, reinterpret_cast<float*>(out + n));
    }
    for (; n < count; ++n) {
        out[n] = in.at(n);
    }
}

HWY_INLINE complex_lanes spread(std::complex<float> value)
{
    return { hn::Set(d, value.real()), hn::Set(d, value.imag()) };
}

HWY_INLINE void add_tap(const complex_lanes& tap,
                        const complex_lanes& early,
                        const complex_lanes& late,
                        complex_lanes& sum)
{
    sum.re = hn::MulAdd(tap.re, hn::Add(early.re, late.re), sum.re);
    sum.im = hn::MulAdd(tap.re, hn::Add(early.im, late.im), sum.im);
    sum.re = hn::MulAdd(tap.im, hn::Sub(late.im, early.im), sum.re);
    sum.im = hn::MulAdd(tap.im, hn::Sub(early.re, late.re), sum.im);
}

/*!
 * Vectors of errors that lie a reach apart. Unaligned loads are what the filter costs, and these
 * share theirs: one's sample k later is the next one's sample reach - k earlier.
 */
template <int Count>
HWY_INLINE void filter_group(planar_row x, const lags& taps, planar_row error)
{
    complex_lanes sums[Count];
    for (int i = 0; i < Count; ++i) {
        sums[i] = load(x, i * reach);
        add_tap(spread(taps[reach]), load(x, (i - 1) * reach), load(x, (i + 1) * reach), sums[i]);
        add_tap(spread(taps[reach / 2]),
                load(x, i * reach - reach / 2),
                load(x, i * reach + reach / 2),
                sums[i]);
    }
    for (int k = 1; k < reach / 2; ++k) {
        const complex_lanes near_tap = spread(taps[k]);
        const complex_lanes far_tap = spread(taps[reach - k]);
        complex_lanes near_early = load(x, -k);
        complex_lanes far_early = load(x, k - reach);
        HWY_UNROLL(4)
        for (int i = 0; i < Count; ++i) {
            const complex_lanes near_late = load(x, i * reach + k);
            const complex_lanes far_late = load(x, (i + 1) * reach - k);
            HWY_FENCE; // or GCC loads each again for every use
            add_tap(near_tap, near_early, near_late, sums[i]);
            add_tap(far_tap, far_early, far_late, sums[i]);
            near_early = far_late;
            far_early = near_late;
        }
    }
    for (int i = 0; i < Count; ++i) {
        store(sums[i], error, i * reach);
    }
}

void filter_errors_vector(
    planar_row x, int count, const lags& taps, planar_row error, const upcoming& wanted)
{
    constexpr int group = 4;
    constexpr int in_cache_line = 8;
    static_assert(reach == count_multiple);
    for (int n = 0; n < count;) {
        const bool is_whole = n + group * reach <= count;
        for (const std::complex<float>* samples : wanted) {
            for (int k = 0; samples && k < group * reach; k += in_cache_line) {
                hwy::Prefetch(samples + n + k);
            }
        }
        for (int lane = n; lane < n + reach; lane += lanes) {
            if (is_whole) {
                filter_group<group>(x.from(lane), taps, error.from(lane));
            } else {
                filter_group<1>(x.from(lane), taps, error.from(lane));
            }
        }
        n += is_whole ? group * reach : reach;
    }
}

//! The errors are taken in whole vectors of the row, so that each load finds an earlier store
//! whole.
void subtract_responses_vector(planar_row response,
                               const int* places,
                               planar_rows steps,
                               planar_rows errors)
{
    constexpr int vectors = 2 * reach / lanes + 1;
    for (int i = 0; i < steps.count; ++i) {
        const int first = (places[i] - reach) & -lanes;
        complex_lanes shape[vectors];
        for (int v = 0; v < vectors; ++v) {
            shape[v] = load(response, first + v * lanes - places[i]);
        }
        for (int m = 0; m < errors.count; ++m) {
            const auto step_re = hn::Set(d, steps[i].re[m]);
            const auto step_im = hn::Set(d, steps[i].im[m]);
            for (int v = 0; v < vectors; ++v) {
                const auto [re, im] = load(errors[m], first + v * lanes);
                store({ hn::MulAdd(step_im, shape[v].im, hn::NegMulAdd(step_re, shape[v].re, re)),
                        hn::NegMulAdd(
                            step_im, shape[v].re, hn::NegMulAdd(step_re, shape[v].im, im)) },
                      errors[m],
                      first + v * lanes);
            }
        }
    }
}

float find_peaks_vector(planar_rows x, int count, float* peak)
{
    auto total = hn::Zero(d);
    for (int n = 0; n < count; n += lanes) {
        auto highest = hn::Zero(d);
        auto sum = hn::Zero(d);
        for (int m = 0; m < x.count; ++m) {
            const auto [re, im] = load(x[m], n);
            const auto power = hn::MulAdd(re, re, hn::Mul(im, im));
            highest = hn::Max(highest, power);
            sum = hn::Add(sum, power);
        }
        hn::StoreU(highest, d, peak + n);
        total = hn::Add(total, sum);
    }
    return hn::GetLane(hn::SumOfLanes(d, total));
}

std::uint64_t bits_above_vector(const float* values, float limit)
{
    std::uint64_t bits = 0;
    for (int n = 0; n < 64; n += lanes) {
        std::uint8_t bytes[8] = {};
        hn::StoreMaskBits(d, hn::Gt(hn::LoadU(d, values + n), hn::Set(d, limit)), bytes);
        bits |= (bytes[0] | std::uint64_t{ bytes[1] } << 8) << n;
    }
    return bits;
}

float weighted_peak_vector(const float* values, const std::array<float, 2 * reach>& weights)
{
    auto highest = hn::Zero(d);
    for (int k = 0; k < reach; k += lanes) {
        const auto before = hn::Mul(hn::LoadU(d, values - reach + k), hn::LoadU(d, &weights[k]));
        const auto after = hn::Mul(hn::LoadU(d, values + 1 + k), hn::LoadU(d, &weights[reach + k]));
        highest = hn::Max(highest, hn::Max(before, after));
    }
    return hn::GetLane(hn::MaxOfLanes(d, highest));
}

//! Comparing every pair takes no branches, and so is several times faster than partitioning.
float ranked_vector(const float* values, int rank)
{
    // Floats that are not negative are in the order of their bits.
    constexpr hn::RebindToSigned<decltype(d)> whole;
    constexpr int vectors = shortlist / lanes;
    hn::Vec<decltype(whole)> own[vectors];
    hn::Vec<decltype(whole)> lower[vectors];
    for (int v = 0; v < vectors; ++v) {
        floats even;
        floats odd;
        hn::LoadInterleaved2(d, values + 2 * v * lanes, even, odd);
        own[v] = hn::BitCast(whole, even);
        lower[v] = hn::Zero(whole);
    }
    HWY_UNROLL(4)
    for (int i = 0; i < shortlist; ++i) {
        const auto bits = hn::BitCast(whole, hn::Set(d, values[2 * i]));
        for (int v = 0; v < vectors; ++v) {
            lower[v] = hn::Sub(lower[v], hn::VecFromMask(whole, hn::Lt(bits, own[v])));
        }
    }
    auto found = hn::Zero(whole);
    for (int v = 0; v < vectors; ++v) {
        found = hn::Max(found, hn::IfThenZeroElse(hn::Gt(lower[v], hn::Set(whole, rank)), own[v]));
    }
    return hn::GetLane(hn::BitCast(d, hn::MaxOfLanes(whole, found)));
}

//! Adds a conj(b) to a sum that is kept in two halves, so that its steps need not wait.
HWY_INLINE void add_product(const complex_lanes& a, const complex_lanes& b, complex_lanes (&sum)[2])
{
    sum[0] = { hn::MulAdd(a.re, b.re, sum[0].re), hn::MulAdd(a.im, b.re, sum[0].im) };
    sum[1] = { hn::MulAdd(a.im, b.im, sum[1].re), hn::NegMulAdd(a.re, b.im, sum[1].im) };
}

HWY_INLINE std::complex<float> total(const complex_lanes (&sum)[2])
{
    return { hn::GetLane(hn::SumOfLanes(d, hn::Add(sum[0].re, sum[1].re))),
             hn::GetLane(hn::SumOfLanes(d, hn::Add(sum[0].im, sum[1].im))) };
}

//! Lags k and reach - k share their unaligned loads, as in filter_group().
lags correlate_vector(planar_row x, int count)
{
    lags sums;
    for (int k = 0; k <= reach / 2; ++k) {
        complex_lanes near[2] = { spread(0), spread(0) };
        complex_lanes far[2] = { spread(0), spread(0) };
        for (int n = 0; n < count + reach; n += lanes) {
            const complex_lanes late = load(x, n);
            const complex_lanes between = load(x, n - k);
            const complex_lanes early = load(x, n - reach);
            HWY_FENCE;
            add_product(late, between, near);
            add_product(between, early, far);
        }
        sums[k] = total(near);
        sums[reach - k] = total(far);
    }
    return sums;
}

} // namespace gr::robustdoa::blanking::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa::blanking
{

HWY_EXPORT(split_vector);
HWY_EXPORT(join_vector);
HWY_EXPORT(filter_errors_vector);
HWY_EXPORT(subtract_responses_vector);
HWY_EXPORT(find_peaks_vector);
HWY_EXPORT(bits_above_vector);
HWY_EXPORT(weighted_peak_vector);
HWY_EXPORT(ranked_vector);
HWY_EXPORT(correlate_vector);

bool split(const std::complex<float>* in, int count, planar_row out)
{
    return HWY_DYNAMIC_DISPATCH(split_vector)(in, count, out);
}

void join(planar_row in, int count, std::complex<float>* out)
{
    HWY_DYNAMIC_DISPATCH(join_vector)(in, count, out);
}

void filter_errors(
    planar_row x, int count, const lags& taps, planar_row error, const upcoming& wanted)
{
    HWY_DYNAMIC_DISPATCH(filter_errors_vector)(x, count, taps, error, wanted);
}

void subtract_responses(planar_row response,
                        const int* places,
                        planar_rows steps,
                        planar_rows errors)
{
    HWY_DYNAMIC_DISPATCH(subtract_responses_vector)(response, places, steps, errors);
}

float find_peaks(planar_rows x, int count, float* peak)
{
    return HWY_DYNAMIC_DISPATCH(find_peaks_vector)(x, count, peak);
}

std::uint64_t bits_above(const float* values, float limit)
{
    return HWY_DYNAMIC_DISPATCH(bits_above_vector)(values, limit);
}

float weighted_peak(const float* values, const std::array<float, 2 * reach>& weights)
{
    return HWY_DYNAMIC_DISPATCH(weighted_peak_vector)(values, weights);
}

float ranked(const float* values, int rank)
{
    return HWY_DYNAMIC_DISPATCH(ranked_vector)(values, rank);
}

lags correlate(planar_row x, int count) { return HWY_DYNAMIC_DISPATCH(correlate_vector)(x, count); }

} // namespace gr::robustdoa::blanking
#endif
