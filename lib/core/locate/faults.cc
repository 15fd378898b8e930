#include "core/locate/faults.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! An open port still picks up about this share of what an antenna would: -35 dB.
constexpr double leakage = 3e-4;

//! Beforehand: one channel in 300, so that one array of five in 60 has a port unplugged.
const double unplugged_log_prior = -std::log(300.0);

//! Noise and leakage exceed this many times their mean power in one channel of 20,000.
constexpr double most_chance_power = 10;

} // namespace

channel_list plugged_rows(locator& finder,
                          const view& array,
                          const evidence& seen,
                          std::optional<double> log_evidence)
{
    const int channels = seen.channels();
    channel_list best = channel_list::LinSpaced(channels, 0, channels - 1);
    if (seen.rank == 0) {
        return best;
    }
    // Each channel's part in the signal eigenvectors: its density if the channel is unplugged, over
    // that if they point anywhere.
    const signal_subspace signals(seen);
    rvector log_ratio = rvector::Constant(channels, unplugged_log_prior);
    rvector strongest = rvector::Zero(channels);
    for (int k = 0; k < seen.rank; ++k) {
        const rvector variance =
            signals.error(k) / signals.noise * seen.noise.array() + leakage / channels;
        const rvector power = signals.vectors.col(k).cwiseAbs2().cwiseQuotient(variance);
        log_ratio.array() += (1 + 1 / ((channels - 1) * variance.array())).log() - power.array();
        strongest = strongest.cwiseMax(power);
    }
    const auto suspects =
        std::min<Eigen::Index>((strongest.array() < most_chance_power).count(), channels - 2);
    if (suspects <= 0) {
        return best;
    }
    channel_list order = best;
    std::sort(
        order.begin(), order.end(), [&](int a, int b) { return log_ratio[a] > log_ratio[b]; });

    double best_evidence =
        std::max(log_evidence ? *log_evidence : finder.locate(array, seen, {}).log_evidence,
                 seen.log_odds + stray_log_prior) +
        decisive_log_odds;
    double of_unplugged = 0;
    for (int out = 1; out <= suspects; ++out) {
        of_unplugged += log_ratio[order[out - 1]];
        channel_list kept = order.tail(channels - out);
        std::sort(kept.begin(), kept.end());
        const double evidence =
            of_unplugged + finder.locate(array.rows(kept), seen.rows(kept), {}).log_evidence;
        if (evidence > best_evidence) {
            best_evidence = evidence;
            best = kept;
        }
    }
    return best;
}

} // namespace gr::robustdoa
