#include "core/faults.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! A channel with this little of the others' signal, or of their coherence, has lost its antenna.
constexpr double least_share = 0.02;

//! Squared correlations, times the snapshots: below the first is chance, above the second is not.
constexpr double chance = 8;
constexpr double beyond_doubt = 25;

double upper_median(rvector values)
{
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

} // namespace

channel_list channels_with_signal(const cmatrix& covariance, double independent_snapshots)
{
    const auto channels = static_cast<int>(covariance.rows());
    const rvector inverse_power = covariance.diagonal().real().cwiseMax(1e-100).cwiseInverse();
    rmatrix shared = covariance.cwiseAbs2() * inverse_power.asDiagonal();
    shared.diagonal().setZero();
    const rvector signal = shared.rowwise().sum() / (channels - 1);
    const rvector coherence = signal.cwiseProduct(inverse_power);

    const double usual_signal = upper_median(signal);
    const double usual_coherence = upper_median(coherence);
    const double certainty = usual_coherence * independent_snapshots;
    const double least_signal = certainty > chance ? least_share * usual_signal : 0;
    const double least_coherence =
        certainty > beyond_doubt
            ? usual_coherence * std::clamp(chance / certainty, least_share, 0.2)
            : 0;
    channel_list sound(channels);
    int count = 0;
    for (int m = 0; m < channels; ++m) {
        if (signal[m] >= least_signal && coherence[m] >= least_coherence) {
            sound[count++] = m;
        }
    }
    return sound.head(count);
}

} // namespace gr::robustdoa
