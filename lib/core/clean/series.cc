#include "core/clean/series.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/clean/series.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;

//! Adds conj(a) times a vector of the samples \p b.
HWY_INLINE void add_correlation(vec a_re, vec a_im, const sample* b, vec& re, vec& im)
{
    vec b_re;
    vec b_im;
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(b), b_re, b_im);
    re = hn::Add(re, hn::MulAdd(a_im, b_im, hn::Mul(a_re, b_re)));
    im = hn::Add(im, hn::NegMulAdd(a_im, b_re, hn::Mul(a_re, b_im)));
}

} // namespace

void beam_vector(const window& samples, const sample* weights, sample* output)
{
    std::size_t t = 0;
    for (; t + lanes <= samples.snapshots; t += lanes) {
        vec re = hn::Zero(d);
        vec im = hn::Zero(d);
        for (int m = 0; m < samples.channels; ++m) {
            add_correlation(hn::Set(d, weights[m].real()),
                            hn::Set(d, weights[m].imag()),
                            samples.rows[m] + t,
                            re,
                            im);
        }
        hn::StoreInterleaved2(re, im, d, reinterpret_cast<float*>(output + t));
    }
    for (; t < samples.snapshots; ++t) {
        sample sum = 0;
        for (int m = 0; m < samples.channels; ++m) {
            sum += std::conj(weights[m]) * samples.rows[m][t];
        }
        output[t] = sum;
    }
}

void correlation_vector(const sample* a, const sample* b, std::size_t count, sample& sum)
{
    vec re = hn::Zero(d);
    vec im = hn::Zero(d);
    std::size_t t = 0;
    for (; t + lanes <= count; t += lanes) {
        vec a_re;
        vec a_im;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(a + t), a_re, a_im);
        add_correlation(a_re, a_im, b + t, re, im);
    }
    sample rest = 0;
    for (; t < count; ++t) {
        rest += std::conj(a[t]) * b[t];
    }
    sum = rest + sample(hn::GetLane(hn::SumOfLanes(d, re)), hn::GetLane(hn::SumOfLanes(d, im)));
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(beam_vector);
HWY_EXPORT(correlation_vector);

series beam_output(const window& samples, const cvector& weights)
{
    const short_vector<sample> rounded = weights.cast<sample>();
    series output(static_cast<Eigen::Index>(samples.snapshots));
    HWY_DYNAMIC_DISPATCH(beam_vector)(samples, rounded.data(), output.data());
    return output;
}

sample correlation(const sample* a, const sample* b, std::size_t count)
{
    sample sum;
    HWY_DYNAMIC_DISPATCH(correlation_vector)(a, b, count, sum);
    return sum;
}

} // namespace gr::robustdoa
#endif
