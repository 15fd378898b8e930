#include "core/admm/kernels.h"

namespace gr::robustdoa::admm
{
namespace
{

using complex = std::complex<double>;

double move_row(const float* row,
                float step,
                const std::complex<float>* a,
                const planar_matrix& residual,
                float* moved)
{
    const std::size_t width = residual.width();
    double energy = 0;
    for (std::size_t t = 0; t < width; ++t) {
        std::complex<float> value(row[t], row[width + t]);
        for (std::size_t m = 0; m < residual.rows(); ++m) {
            value += step * std::conj(a[m]) * residual.at(m, t);
        }
        moved[t] = value.real();
        moved[width + t] = value.imag();
        energy += std::norm(value);
    }
    return energy;
}

double accept_row(
    const float* moved, float factor, const std::complex<float>* a, float* row, planar_matrix& fit)
{
    const std::size_t width = fit.width();
    double change = 0;
    for (std::size_t t = 0; t < width; ++t) {
        const std::complex<float> value(factor * moved[t], factor * moved[width + t]);
        change += std::norm(value - std::complex<float>(row[t], row[width + t]));
        row[t] = value.real();
        row[width + t] = value.imag();
        for (std::size_t m = 0; m < fit.rows(); ++m) {
            fit.set(m, t, fit.at(m, t) + a[m] * value);
        }
    }
    return change;
}

double update_split(const outlier_constants& constants, split& parts)
{
    const auto& [penalty, lambda2, rho] = constants;
    double change = 0;
    for (std::size_t m = 0; m < parts.samples.rows(); ++m) {
        for (std::size_t t = 0; t < parts.samples.columns(); ++t) {
            const complex unexplained = parts.samples.at(m, t) - parts.fit.at(m, t);
            const complex old_noise = parts.noise.at(m, t);
            const complex q = unexplained - (1 - 1 / rho) * old_noise;
            const double mu = parts.trust.at(m, t).real() * lambda2 / rho *
                              penalty.weight(std::abs(parts.outliers.at(m, t)));
            const complex outlier =
                std::polar(shrink_log(std::abs(q), mu, penalty.eta), std::arg(q));
            const complex noise = (rho * (unexplained - outlier) + old_noise) / (rho + 1);
            const complex residual = (1 - 1 / rho) * noise - (unexplained - outlier);
            change += std::norm(residual - complex(parts.residual.at(m, t)));
            parts.outliers.set(m, t, std::complex<float>(outlier));
            parts.noise.set(m, t, std::complex<float>(noise));
            parts.residual.set(m, t, std::complex<float>(residual));
        }
    }
    return change;
}

} // namespace

const kernels plain_kernels{ move_row, accept_row, update_split };

} // namespace gr::robustdoa::admm
