#include "core/algebra/elementary.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/algebra/elementary.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

void unit_phasors_vector(const rvector& phases, complex* phasors)
{
    constexpr hn::ScalableTag<double> d;
    constexpr Eigen::Index lanes = hn::MaxLanes(d);
    static_assert(rvector::MaxSizeAtCompileTime % lanes == 0, "it must hold whole vectors");
    for (Eigen::Index first = 0; first < phases.size(); first += lanes) {
        const Eigen::Index count = std::min(lanes, phases.size() - first);
        const auto phase =
            hn::IfThenElseZero(hn::FirstN(d, count), hn::LoadU(d, phases.data() + first));
        double cosines[lanes];
        double sines[lanes];
        hn::StoreU(hn::Cos(d, phase), d, cosines);
        hn::StoreU(hn::Sin(d, phase), d, sines);
        for (Eigen::Index i = 0; i < count; ++i) {
            phasors[first + i] = { cosines[i], sines[i] };
        }
    }
}

void take_logarithms_vector(float* values, std::size_t count)
{
    constexpr hn::CappedTag<float, 16> d;
    for (float* at = values; at < values + count; at += hn::Lanes(d)) {
        hn::StoreU(hn::Log(d, hn::LoadU(d, at)), d, at);
    }
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(unit_phasors_vector);
HWY_EXPORT(take_logarithms_vector);

void unit_phasors(const rvector& phases, complex* phasors)
{
    HWY_DYNAMIC_DISPATCH(unit_phasors_vector)(phases, phasors);
}

void take_logarithms(float* values, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(take_logarithms_vector)(values, count);
}

} // namespace gr::robustdoa
#endif
