#include "core/clean/redundancy.h"

#include "core/clean/envelope.h"
#include "core/clean/series.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr std::size_t least_thorough_snapshots = 1024;
constexpr std::size_t thorough_snapshots = 8192;

//! White noise shows a squared correlation above this, over the count, once in a thousand tries.
constexpr double chance_correlation = 7;

//! Taking more signals than this out of a block would leave nothing of much oversampled noise.
constexpr int most_reflected = 2;

//! The main lobe ends where the squared correlation falls to this, or to its own error.
constexpr double least_correlation = 0.003;

//! The side lobes of a sharp filter add this factor, and the estimate may be this many standard
//! deviations low. Neither must turn noise into a source.
constexpr double side_lobes = 1.3;
constexpr double margin_deviations = 4;

complex autocovariance(const series& values, Eigen::Index lag)
{
    const Eigen::Index pairs = values.size() - lag;
    return complex(correlation(values.data(), values.data() + lag, pairs)) /
           static_cast<double>(pairs);
}

bool is_white(const series& values)
{
    const double next = std::norm(autocovariance(values, 1) / autocovariance(values, 0));
    return !(next * static_cast<double>(values.size()) > chance_correlation);
}

} // namespace

redundancy measure_redundancy(segment& part)
{
    const cleaner& cleaned = part.cleaned();
    const factor_model& model = cleaned.model();
    if (!cleaned.analysis() ||
        model.noise.sum() < 3 * noise_floor * cleaned.covariance().trace().real()) {
        return {}; // too short to tell, or noiseless
    }
    // A tuner's offset is the same throughout, and makes the noise no less white.
    const cvector noise_beam = cleaned.analysis()->noise_beam(model.rank());
    const auto noise_in = [&](const window& stretch) {
        series values = beam_output(stretch, noise_beam);
        values.array() -= values.mean();
        return values;
    };
    series glance = noise_in(cleaned.excerpt());
    // Reflections of a narrow signal may hide the noise, but are no part of it.
    std::vector<series> signals;
    for (int k = 0; k < std::min(model.rank(), most_reflected) && !is_white(glance); ++k) {
        series signal = beam_output(cleaned.excerpt(), cleaned.analysis()->beam(k));
        for (const series& stronger : signals) {
            remove_copies(stronger, signal);
        }
        remove_copies(signal, glance);
        signals.push_back(std::move(signal));
    }
    if (is_white(glance)) {
        return {};
    }

    const window& stretch = part.cleaned_stretch(
        std::clamp(part.samples().snapshots / 4, least_thorough_snapshots, thorough_snapshots));
    const series noises = noise_in(stretch);
    const series strongest = beam_output(stretch, cleaned.analysis()->beam(0));
    const double noise_power = autocovariance(noises, 0).real();
    const double signal_power = autocovariance(strongest, 0).real();
    const auto length = static_cast<double>(noises.size());

    // Sum over the main lobe of the noise's autocorrelation, in steps that widen as it does.
    redundancy sum;
    for (Eigen::Index lag = 1, step = 1; lag < noises.size() / 2; lag += step, step = 1 + lag / 8) {
        const complex noise = autocovariance(noises, lag) / noise_power;
        if (!(std::norm(noise) > std::max(least_correlation, sum.in_noise / length))) {
            break;
        }
        const complex signal = autocovariance(strongest, lag) / signal_power;
        sum.in_noise += 2 * static_cast<double>(step) * std::norm(noise);
        sum.in_bearings += 2 * static_cast<double>(step) * (signal * std::conj(noise)).real();
    }
    sum.in_noise *= side_lobes + margin_deviations * std::sqrt(sum.in_noise / length);
    sum.in_bearings = std::max(sum.in_bearings, 1.0);
    return sum;
}

} // namespace gr::robustdoa
