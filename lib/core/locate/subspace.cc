#include "core/locate/subspace.h"

#include "core/locate/clutter.h"

namespace gr::robustdoa
{
namespace
{

//! A signal counts as new if it has this many times its power in the background. Nothing weaker
//! would have set the two stretches apart, and a steady level seldom doubles.
constexpr double least_growth = 2;

cmatrix with_noise(const cmatrix& loadings, double noise)
{
    cmatrix covariance = times_adjoint(loadings, loadings);
    covariance.diagonal().array() += noise;
    return covariance;
}

} // namespace

cmatrix signal_subspace::loadings(int first, int last) const
{
    cmatrix columns = vectors.middleCols(first, last - first);
    for (int k = first; k < last; ++k) {
        columns.col(k - first) *= std::sqrt(power(k));
    }
    return columns;
}

signal_subspace::signal_subspace(const evidence& seen)
    : eigensystem(seen.eigen), noise(seen.noise.mean()), snapshots(seen.snapshots), rank(seen.rank),
      likeness(seen.likeness)
{
    rank_above_scatter = robustdoa::rank_above_scatter(*this);
}

signal_subspace::signal_subspace(const evidence& seen, const evidence& background)
    : signal_subspace(seen)
{
    if (rank == 0 || background.rank == 0) {
        return;
    }
    likeness.resize(0);
    // The generalised eigenvectors of the two are the weights whose output has grown most.
    const cmatrix old_signals = signal_subspace(background).loadings(0, background.rank);
    const cmatrix before = with_noise(old_signals, noise);
    const cmatrix flatten = inverse_root(before);
    const eigensystem growth(
        times_adjoint(times(flatten, with_noise(loadings(0, rank), noise)), flatten));
    rank = static_cast<int>((growth.values.head(rank).array() > least_growth).count());
    const cmatrix weights = adjoint_times(flatten, growth.vectors.leftCols(rank));

    const cmatrix grown = times(old_signals, adjoint_times(old_signals, weights));
    cmatrix shared = times_adjoint(old_signals, old_signals) - times_adjoint(grown, grown);
    shared_power = std::max(shared.trace().real(), 0.0);
    noise += null_depth * shared_power;
    shared.diagonal().array() += noise;
    whitener = inverse_root(shared / noise);
    const rvector gains = (growth.values.head(rank).array() - 1).sqrt();
    const cmatrix new_signals = times(whitener, times(before, weights)) * gains.asDiagonal();
    static_cast<eigensystem&>(*this) = eigensystem(with_noise(new_signals, noise));
    rank_above_scatter = robustdoa::rank_above_scatter(*this);
}

} // namespace gr::robustdoa
