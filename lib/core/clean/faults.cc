#include "core/clean/faults.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! A channel with this little of the others' signal, or of their coherence, has lost its antenna.
constexpr double least_share = 0.02;

//! Two channels' squared correlation, times the snapshots, seldom exceeds this by chance.
constexpr double chance = 7;

//! A signal this many times above chance could not be missed in a channel that held it.
constexpr double beyond_doubt = 4;

//! A faulty channel's own spur makes the noise look far more oversampled than it is.
constexpr double greatest_redundancy = 8;

//! The upper median of the \p values that are \p chosen, which must not be none.
template <typename Flags>
double usual(const rvector& values, const Flags& chosen)
{
    rvector sorted = chosen.select(values, -1);
    const auto middle = sorted.end() - (chosen.count() + 1) / 2;
    std::nth_element(sorted.begin(), middle, sorted.end());
    return *middle;
}

} // namespace

channel_list channels_with_signal(const cmatrix& covariance, double snapshots, double redundancy)
{
    const auto channels = static_cast<int>(covariance.rows());
    const rvector inverse_power = covariance.diagonal().real().cwiseMax(1e-100).cwiseInverse();
    rmatrix shared = covariance.cwiseAbs2() * inverse_power.asDiagonal();
    shared.diagonal().setZero();
    const rvector signal = shared.rowwise().maxCoeff();
    const rvector coherence = signal.cwiseProduct(inverse_power);

    const double by_chance =
        (chance + std::log(channels)) * std::min(redundancy, greatest_redundancy) / snapshots;
    const auto coherent = (coherence.array() > by_chance).eval();
    channel_list sound = channel_list::LinSpaced(channels, 0, channels - 1);
    if (!coherent.any()) {
        return sound;
    }
    const double least_signal = least_share * usual(signal, coherent);
    const double usual_coherence = usual(coherence, coherent);
    const double least_coherence =
        usual_coherence > beyond_doubt * by_chance
            ? std::clamp(by_chance, least_share * usual_coherence, 0.2 * usual_coherence)
            : 0;
    const auto end = std::remove_if(sound.begin(), sound.end(), [&](int m) {
        return signal[m] < least_signal || coherence[m] < least_coherence;
    });
    sound.conservativeResize(end - sound.begin());
    return sound;
}

} // namespace gr::robustdoa
