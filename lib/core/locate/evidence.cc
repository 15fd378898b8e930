#include "core/locate/evidence.h"

namespace gr::robustdoa
{

double wave_likelihood(double excess, int others)
{
    return excess > 1 ? (others + 1) * std::log((excess + others) / (others + 1)) - std::log(excess)
                      : 0;
}

double signal_subspace::weight(int component) const
{
    const double value = d_eigen.values[component];
    // The first must weigh something, or noise alone would leave nothing to fit.
    const double excess = std::max(value - d_seen.noise, component == 0 ? 1e-3 * d_seen.noise : 0);
    return excess * excess / std::max(value, d_seen.noise);
}

fit_target signal_subspace::target(int rank, int sources) const
{
    cmatrix weighted = d_eigen.vectors.leftCols(rank);
    for (int k = 0; k < rank; ++k) {
        weighted.col(k) *= std::sqrt(weight(k));
    }
    const double margin = 1 + 4 * std::sqrt(2 / freedom(rank, sources));
    return { times_adjoint(weighted, weighted), margin * noise_misfit(rank, sources) };
}

double signal_subspace::freedom(int rank, int sources) const
{
    return std::max(1, 2 * rank * (d_seen.channels() - sources) - sources);
}

double signal_subspace::noise_misfit(int rank, int sources) const
{
    return d_seen.eigenvector_error() * freedom(rank, sources) / 2;
}

} // namespace gr::robustdoa
