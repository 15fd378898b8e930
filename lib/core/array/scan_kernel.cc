#include "core/array/scan_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/array/scan_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

void scan_table_vector(const float* table,
                       std::size_t panels,
                       std::size_t terms,
                       const float* weights,
                       float offset,
                       float* out)
{
    constexpr hn::CappedTag<float, panel_width / 4> d;
    constexpr std::size_t lanes = hn::MaxLanes(d);
    for (std::size_t point = 0; point < panels * panel_width; point += 4 * lanes) {
        const float* row = table + point / panel_width * terms * panel_width + point % panel_width;
        hn::Vec<decltype(d)> sums[4];
        for (auto& sum : sums) {
            sum = hn::Set(d, offset);
        }
        for (std::size_t term = 0; term < terms; ++term, row += panel_width) {
            const auto weight = hn::Set(d, weights[term]);
            for (std::size_t v = 0; v < 4; ++v) {
                sums[v] = hn::MulAdd(weight, hn::LoadU(d, row + v * lanes), sums[v]);
            }
        }
        for (std::size_t v = 0; v < 4; ++v) {
            hn::StoreU(sums[v], d, out + point + v * lanes);
        }
    }
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(scan_table_vector);

void scan_table(const float* table,
                std::size_t panels,
                std::size_t terms,
                const float* weights,
                float offset,
                float* out)
{
    HWY_DYNAMIC_DISPATCH(scan_table_vector)(table, panels, terms, weights, offset, out);
}

} // namespace gr::robustdoa
#endif
