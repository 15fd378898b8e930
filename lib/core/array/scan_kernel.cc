#include "core/array/scan_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/array/scan_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t width = grid_table::panel_width;

// Points go two vectors at a time, to hide the latency of the sums.
constexpr hn::CappedTag<float, width / 2> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;

HWY_INLINE void add_powers(
    const float* values, int elements, const std::complex<float>* weights, int count, vec* powers)
{
    for (int n = 0; n < count; ++n) {
        vec re[2] = { hn::Zero(d), hn::Zero(d) };
        vec im[2] = { hn::Zero(d), hn::Zero(d) };
        const float* part = values;
        for (int m = 0; m < elements; ++m, ++weights, part += 2 * width) {
            const vec weight_re = hn::Set(d, weights->real());
            const vec weight_im = hn::Set(d, weights->imag());
            for (std::size_t v = 0; v < 2; ++v) {
                const vec value_re = hn::LoadU(d, part + v * lanes);
                const vec value_im = hn::LoadU(d, part + v * lanes + width);
                re[v] = hn::MulAdd(weight_im, value_im, hn::MulAdd(weight_re, value_re, re[v]));
                im[v] = hn::NegMulAdd(weight_im, value_re, hn::MulAdd(weight_re, value_im, im[v]));
            }
        }
        for (std::size_t v = 0; v < 2; ++v) {
            powers[v] = hn::MulAdd(re[v], re[v], hn::MulAdd(im[v], im[v], powers[v]));
        }
    }
}

} // namespace

float scan_table_vector(const grid_table& table, const scan_job& job, float* out)
{
    const int elements = table.elements();
    vec most = hn::Zero(d);
    for (std::size_t point = 0; point < table.padded_points(); point += 2 * lanes) {
        vec passed[2] = { hn::Zero(d), hn::Zero(d) };
        vec nulled[2] = { hn::Zero(d), hn::Zero(d) };
        add_powers(table.at(point), elements, job.weights, job.beams, passed);
        add_powers(
            table.at(point), elements, job.weights + job.beams * elements, job.nulls, nulled);
        for (std::size_t v = 0; v < 2; ++v) {
            if (job.norms) {
                const vec norm = hn::Max(hn::LoadU(d, job.norms + point + v * lanes),
                                         hn::Set(d, least_scanned_norm));
                passed[v] = hn::Div(passed[v],
                                    hn::Max(hn::Sub(norm, nulled[v]),
                                            hn::Mul(norm, hn::Set(d, least_scanned_share))));
            }
            hn::StoreU(passed[v], d, out + point + v * lanes);
            most = hn::Max(most, passed[v]);
        }
    }
    return hn::GetLane(hn::MaxOfLanes(d, most));
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(scan_table_vector);

float scan_table(const grid_table& table, const scan_job& job, float* out)
{
    return HWY_DYNAMIC_DISPATCH(scan_table_vector)(table, job, out);
}

} // namespace gr::robustdoa
#endif
