#include "core/clean/redundancy.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr std::size_t quick_snapshots = 256;
constexpr std::size_t thorough_snapshots = 8192;

//! White noise shows a squared correlation above this, over the count, once in a thousand tries.
constexpr double chance_correlation = 7;

using series_view = Eigen::Map<const Eigen::VectorXcf>;

void combine(const window& samples, const cvector& weights, std::vector<sample>& series)
{
    const auto length = static_cast<Eigen::Index>(samples.snapshots);
    series.assign(length, 0);
    for (int m = 0; m < samples.channels; ++m) {
        Eigen::Map<Eigen::VectorXcf>(series.data(), length) +=
            sample(std::conj(weights[m])) * series_view(samples.rows[m], length);
    }
}

std::complex<double> autocovariance(const std::vector<sample>& series, std::size_t lag)
{
    const auto pairs = static_cast<Eigen::Index>(series.size() - lag);
    return std::complex<double>(
               series_view(series.data(), pairs).dot(series_view(series.data() + lag, pairs))) /
           static_cast<double>(pairs);
}

//! Up to \p most snapshots from the first one that was kept.
window stretch(const window& samples, const cleaner& cleaned, std::size_t most)
{
    std::size_t first = 0;
    while (first < cleaned.dropped_count() && cleaned.dropped()[first] == first) {
        ++first;
    }
    const std::size_t count = std::min(most, samples.snapshots);
    return samples.slice(std::min(first, samples.snapshots - count), count);
}

} // namespace

redundancy redundancy_meter::measure(const window& samples, cleaner& cleaned)
{
    const factor_model& model = cleaned.model();
    const rvector power = cleaned.covariance().diagonal().real();
    if (!cleaned.analysis() || model.noise.sum() < 3 * noise_floor * power.sum()) {
        return {}; // too short to tell, or noiseless
    }
    const auto clean_stretch = [&](std::size_t most) -> const window& {
        const window part = stretch(samples, cleaned, most);
        cleaned.write_cleaned(part, d_cleaned.resize(part.channels, part.snapshots));
        return d_cleaned.view();
    };
    const cvector noise_beam = cleaned.analysis()->beam(model.rank(), samples.channels);
    combine(clean_stretch(quick_snapshots), noise_beam, d_noise);
    const double next = std::norm(autocovariance(d_noise, 1) / autocovariance(d_noise, 0));
    if (!(next * static_cast<double>(d_noise.size()) > chance_correlation)) {
        return {};
    }

    const window& cleaned_stretch =
        clean_stretch(std::clamp(samples.snapshots / 4, 4 * quick_snapshots, thorough_snapshots));
    combine(cleaned_stretch, noise_beam, d_noise);
    combine(cleaned_stretch, cleaned.analysis()->beam(0, 1), d_signal);
    const double noise_power = autocovariance(d_noise, 0).real();
    const double signal_power = autocovariance(d_signal, 0).real();
    const auto length = static_cast<double>(d_noise.size());

    // Sum over the main lobe of the noise's autocorrelation, in steps that widen as it does.
    redundancy sum;
    for (std::size_t lag = 1, step = 1; lag < d_noise.size() / 2; lag += step, step = 1 + lag / 8) {
        const std::complex<double> noise = autocovariance(d_noise, lag) / noise_power;
        if (!(std::norm(noise) > std::max(0.003, sum.in_noise / length))) {
            break;
        }
        const std::complex<double> signal = autocovariance(d_signal, lag) / signal_power;
        sum.in_noise += 2 * static_cast<double>(step) * std::norm(noise);
        sum.in_bearings += 2 * static_cast<double>(step) * (signal * std::conj(noise)).real();
    }
    // The side lobes, and the estimate's own error, must not turn noise into a source.
    sum.in_noise *= 1.3 + 4 * std::sqrt(sum.in_noise / length);
    sum.in_bearings = std::max(sum.in_bearings, 1.0);
    return sum;
}

} // namespace gr::robustdoa
