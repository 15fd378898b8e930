// Complex arithmetic on vectors in which one lane is one snapshot. It is compiled once a target.
#if defined(ROBUSTDOA_SNAPSHOT_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ROBUSTDOA_SNAPSHOT_LANES_INL_H
#undef ROBUSTDOA_SNAPSHOT_LANES_INL_H
#else
#define ROBUSTDOA_SNAPSHOT_LANES_INL_H
#endif

#include "core/clean/product_sums.h"
#include "core/clean/window.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE::snapshot_lanes
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, product_sums::most_lanes> d;
constexpr hn::RebindToUnsigned<decltype(d)> du;
constexpr std::size_t lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;
using mask = hn::Mask<decltype(d)>;

struct cvec {
    // Declared, since GCC gives an implicit constructor no NEON target, and cannot inline into it.
    HWY_INLINE cvec() = default;
    vec re;
    vec im;
};

HWY_INLINE vec all(float value) { return hn::Set(d, value); }
HWY_INLINE cvec all(sample value) { return { all(value.real()), all(value.imag()) }; }
HWY_INLINE vec power(cvec z) { return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im)); }
HWY_INLINE cvec scaled(cvec z, vec by) { return { hn::Mul(z.re, by), hn::Mul(z.im, by) }; }
HWY_INLINE cvec minus(cvec a, cvec b) { return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) }; }
HWY_INLINE cvec conjugate(cvec z) { return { z.re, hn::Neg(z.im) }; }
HWY_INLINE vec count(mask where) { return hn::IfThenElseZero(where, all(1.F)); }
HWY_INLINE double total(vec v) { return hn::GetLane(hn::SumOfLanes(d, v)); }

HWY_INLINE cvec only(mask where, cvec z)
{
    return { hn::IfThenElseZero(where, z.re), hn::IfThenElseZero(where, z.im) };
}

HWY_INLINE cvec choose(mask where, cvec yes, cvec no)
{
    return { hn::IfThenElse(where, yes.re, no.re), hn::IfThenElse(where, yes.im, no.im) };
}

// A weight is a vector, or a mask if it is only ever 0 or 1.
HWY_INLINE vec add(vec sum, float x, vec weight) { return hn::MulAdd(weight, all(x), sum); }
HWY_INLINE vec add(vec sum, float x, mask weight)
{
    return hn::IfThenElse(weight, hn::Add(sum, all(x)), sum);
}

//! sum + a b
HWY_INLINE cvec add_product(cvec sum, cvec a, cvec b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

//! sum + a conj(b)
HWY_INLINE cvec add_correlation(cvec sum, cvec a, cvec b)
{
    return { hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im)) };
}

HWY_INLINE cvec load(const sample* from)
{
    vec re;
    vec im;
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), re, im);
    return { re, im };
}

HWY_INLINE void store(cvec z, sample* to)
{
    hn::StoreInterleaved2(z.re, z.im, d, reinterpret_cast<float*>(to));
}

//! Writes the chosen lanes one after another, and may overwrite a whole vector's room.
HWY_INLINE void list(hn::Vec<decltype(du)> values, mask chosen, std::uint32_t* to)
{
#if HWY_TARGET <= HWY_AVX3
    hn::StoreU(hn::Compress(values, hn::RebindMask(du, chosen)), du, to);
#else // where Highway 1.0 would copy a table to the stack at each call
    std::uint32_t each[lanes];
    std::uint8_t bits[sizeof(std::uint64_t)];
    hn::StoreU(values, du, each);
    hn::StoreMaskBits(d, chosen, bits);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        *to = each[lane];
        to += (bits[lane / 8] >> (lane % 8)) & 1;
    }
#endif
}

} // namespace gr::robustdoa::HWY_NAMESPACE::snapshot_lanes
HWY_AFTER_NAMESPACE();

#endif
