#include "core/admm/kernels.h"

#include <limits>

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/admm/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::admm::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<float, lane_multiple>;
using floats = hn::Vec<tag>;
constexpr tag d;

struct complexes {
    floats re;
    floats im;
};

HWY_INLINE floats all(double value) { return hn::Set(d, static_cast<float>(value)); }

HWY_INLINE double total(floats values) { return hn::GetLane(hn::SumOfLanes(d, values)); }

HWY_INLINE complexes load(const float* real_parts, std::size_t width)
{
    return { hn::Load(d, real_parts), hn::Load(d, real_parts + width) };
}

HWY_INLINE void store(const complexes& z, float* real_parts, std::size_t width)
{
    hn::Store(z.re, d, real_parts);
    hn::Store(z.im, d, real_parts + width);
}

HWY_INLINE complexes minus(const complexes& a, const complexes& b)
{
    return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) };
}

HWY_INLINE complexes times(floats factor, const complexes& z)
{
    return { hn::Mul(factor, z.re), hn::Mul(factor, z.im) };
}

HWY_INLINE complexes times_plus(floats factor, const complexes& z, const complexes& addend)
{
    return { hn::MulAdd(factor, z.re, addend.re), hn::MulAdd(factor, z.im, addend.im) };
}

HWY_INLINE floats norm(const complexes& z) { return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im)); }

HWY_INLINE floats log_one_plus(floats x) { return hn::Log(d, hn::Add(x, all(1))); }

//! shrink_log of penalty.h, a lane at a time.
HWY_INLINE floats shrink_log(floats modulus, floats mu, floats eta, floats inverse_eta)
{
    const floats shifted = hn::Add(modulus, eta);
    const floats discriminant = hn::NegMulAdd(all(4), mu, hn::Mul(shifted, shifted));
    const floats spread = hn::Sqrt(hn::Max(discriminant, all(0)));
    const floats root = hn::Max(hn::Mul(all(0.5), hn::Add(hn::Sub(modulus, eta), spread)), all(0));
    const floats cost = hn::Mul(mu, log_one_plus(hn::Mul(root, inverse_eta)));
    const floats gain = hn::Mul(root, hn::NegMulAdd(all(0.5), root, modulus));
    return hn::IfThenElseZero(hn::Lt(cost, gain), root);
}

double move_row(const float* row,
                float step,
                const std::complex<float>* a,
                const planar_matrix& residual,
                float* moved)
{
    const std::size_t width = residual.width();
    const std::size_t elements = residual.rows();
    const float* const first_row = residual.row(0);
    floats energy = all(0);
    for (std::size_t t = 0; t < width; t += hn::Lanes(d)) {
        // The real and imaginary parts of a are summed apart, for four independent chains.
        complexes by_real{ all(0), all(0) };
        complexes by_imaginary = by_real;
        for (std::size_t m = 0; m < elements; ++m) {
            const complexes r = load(first_row + 2 * m * width + t, width);
            by_real = times_plus(hn::Set(d, a[m].real()), r, by_real);
            by_imaginary = times_plus(hn::Set(d, a[m].imag()), r, by_imaginary);
        }
        const complexes gradient{ hn::Add(by_real.re, by_imaginary.im),
                                  hn::Sub(by_real.im, by_imaginary.re) };
        const complexes value = times_plus(hn::Set(d, step), gradient, load(row + t, width));
        store(value, moved + t, width);
        energy = hn::Add(energy, norm(value));
    }
    return total(energy);
}

double accept_row(
    const float* moved, float factor, const std::complex<float>* a, float* row, planar_matrix& fit)
{
    const std::size_t width = fit.width();
    const std::size_t elements = fit.rows();
    float* const first_row = fit.row(0);
    floats change = all(0);
    for (std::size_t t = 0; t < width; t += hn::Lanes(d)) {
        const complexes value = times(hn::Set(d, factor), load(moved + t, width));
        change = hn::Add(change, norm(minus(value, load(row + t, width))));
        store(value, row + t, width);
        const complexes times_j{ hn::Neg(value.im), value.re };
        for (std::size_t m = 0; m < elements; ++m) {
            float* const target = first_row + 2 * m * width + t;
            const complexes sum = times_plus(hn::Set(d, a[m].real()), value, load(target, width));
            store(times_plus(hn::Set(d, a[m].imag()), times_j, sum), target, width);
        }
    }
    return total(change);
}

double update_split(const outlier_constants& constants, split& parts)
{
    const auto& [penalty, lambda2, rho] = constants;
    const floats eta = all(penalty.eta);
    const floats inverse_eta = all(1 / penalty.eta);
    const floats full_mu = all(lambda2 / rho * penalty.lambda);
    const floats mu_slope = all(lambda2 / rho / penalty.gamma);
    const floats net_of_dual = all(1 - 1 / rho);
    const floats new_share = all(rho / (rho + 1));
    const floats old_share = all(1 / (rho + 1));
    const floats tiny = all(std::numeric_limits<float>::min());

    const std::size_t width = parts.samples.width();
    floats change = all(0);
    for (std::size_t m = 0; m < parts.samples.rows(); ++m) {
        const float* const samples = parts.samples.row(m);
        const float* const trust = parts.trust.row(m);
        const float* const fit = parts.fit.row(m);
        float* const noises = parts.noise.row(m);
        float* const outliers = parts.outliers.row(m);
        float* const residuals = parts.residual.row(m);
        for (std::size_t t = 0; t < width; t += hn::Lanes(d)) {
            const complexes unexplained = minus(load(samples + t, width), load(fit + t, width));
            const complexes old_noise = load(noises + t, width);
            const complexes q = minus(unexplained, times(net_of_dual, old_noise));

            const floats old_modulus = hn::Sqrt(norm(load(outliers + t, width)));
            const floats logarithm = log_one_plus(hn::Mul(old_modulus, inverse_eta));
            const floats mu = hn::Mul(hn::Load(d, trust + t),
                                      hn::Max(hn::NegMulAdd(mu_slope, logarithm, full_mu), all(0)));
            const floats modulus = hn::Sqrt(norm(q));
            const floats shrunk = shrink_log(modulus, mu, eta, inverse_eta);
            const complexes outlier = times(hn::Div(shrunk, hn::Max(modulus, tiny)), q);

            const complexes rest = minus(unexplained, outlier);
            const complexes noise = times_plus(new_share, rest, times(old_share, old_noise));
            const complexes residual = minus(times(net_of_dual, noise), rest);
            change = hn::Add(change, norm(minus(residual, load(residuals + t, width))));
            store(outlier, outliers + t, width);
            store(noise, noises + t, width);
            store(residual, residuals + t, width);
        }
    }
    return total(change);
}

} // namespace
} // namespace gr::robustdoa::admm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa::admm
{

HWY_EXPORT(move_row);
HWY_EXPORT(accept_row);
HWY_EXPORT(update_split);

const kernels vector_kernels{
    [](const float* row,
       float step,
       const std::complex<float>* a,
       const planar_matrix& residual,
       float* moved) { return HWY_DYNAMIC_DISPATCH(move_row)(row, step, a, residual, moved); },
    [](const float* moved,
       float factor,
       const std::complex<float>* a,
       float* row,
       planar_matrix& fit) { return HWY_DYNAMIC_DISPATCH(accept_row)(moved, factor, a, row, fit); },
    [](const outlier_constants& constants, split& parts) {
        return HWY_DYNAMIC_DISPATCH(update_split)(constants, parts);
    },
};

} // namespace gr::robustdoa::admm
#endif
