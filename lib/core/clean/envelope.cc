#include "core/clean/envelope.h"

#include "core/clean/series.h"

namespace gr::robustdoa
{
namespace
{

constexpr Eigen::Index stretches = 16;

//! A stretch is off below this share of the mean power. Rayleigh fading is, for 14% of the time.
constexpr float off_level = 0.15F;

//! A reflection has 2% of its energy in moments when it is this many times its mean, relative to
//! its source. A transmitter that is alone on the air, and leaks into the others' beams, has all of
//! it.
constexpr float highest_fade = 6;

//! Between the kurtosis of a carrier, 1, and that of impulses of random strength, 2 or more.
constexpr double level_kurtosis = 1.3;

//! The kurtosis of a Gaussian signal that is on for a quarter of the time.
constexpr double spiky_kurtosis = 8;
constexpr std::size_t kurtosis_snapshots = 16384;

constexpr auto block_snapshots = static_cast<Eigen::Index>(excerpt_block);

//! Of the snapshots that were kept. The weights are scaled to keep the floats in range.
Eigen::ArrayXf powers(const window& cleaned, const evidence& seen, const cvector& weights)
{
    const double power = weights.dot(times(seen.covariance, weights).col(0)).real();
    return beam_output(cleaned, weights / std::sqrt(power)).array().abs2();
}

} // namespace

void remove_copies(const series& signal, series& other, float most_gain)
{
    for (Eigen::Index first = 0; first < signal.size(); first += block_snapshots) {
        const Eigen::Index count = std::min(block_snapshots, signal.size() - first);
        const auto block = signal.segment(first, count);
        const float energy = correlation(block.data(), block.data(), count).real() +
                             std::numeric_limits<float>::min();
        const sample gain = correlation(block.data(), &other[first], count) / energy;
        if (!(std::norm(gain) > most_gain)) {
            other.segment(first, count) -= gain * block;
        }
    }
}

rvector measure_likeness(segment& part)
{
    const evidence& seen = part.seen();
    const window& cleaned = part.cleaned().excerpt();
    if (cleaned.snapshots < 2 * block_snapshots || seen.rank > block_snapshots / 2) {
        return {};
    }
    // Gram-Schmidt within each block leaves of each signal what the stronger ones do not explain.
    std::vector<series> signals;
    rvector likeness = rvector::Zero(seen.rank);
    for (int k = 0; k < seen.rank; ++k) {
        const double power = std::max(seen.eigen.values[k], seen.noise.mean());
        series signal = beam_output(cleaned, seen.eigen.vectors.col(k) / std::sqrt(power));
        const double whole = signal.squaredNorm() + std::numeric_limits<float>::min();
        for (const series& stronger : signals) {
            remove_copies(stronger, signal, highest_fade);
        }
        const double left = signal.squaredNorm() / (1 - static_cast<double>(k) / block_snapshots);
        const double signal_share = std::max(1 - seen.noise.mean() / power, noise_floor);
        likeness[k] = std::clamp((1 - left / whole) / signal_share, 0.0, 1.0);
        signals.push_back(std::move(signal));
    }
    return likeness;
}

bool is_keyed(segment& part, const cvector& weights)
{
    const Eigen::ArrayXf power = powers(part.cleaned().cleaned_pilot(), part.seen(), weights);
    int off = 0;
    for (Eigen::Index n = 0; n < stretches && power.size() >= 2 * stretches; ++n) {
        const Eigen::Index first = n * power.size() / stretches;
        const auto stretch = power.segment(first, (n + 1) * power.size() / stretches - first);
        off += stretch.sum() < off_level * static_cast<float>((stretch > 0).count()) ? 1 : 0;
    }
    return 3 * off >= stretches;
}

bool holds_level(segment& part, const cvector& weights)
{
    const Eigen::ArrayXf power = powers(part.cleaned().cleaned_pilot(), part.seen(), weights);
    return power.square().sum() * static_cast<double>((power > 0).count()) <
           level_kurtosis * std::pow(power.sum(), 2);
}

bool is_spiky(segment& part, const cvector& weights)
{
    const evidence& seen = part.seen();
    const Eigen::ArrayXf power = powers(part.cleaned_stretch(kurtosis_snapshots), seen, weights);
    const auto kept = static_cast<double>((power > 0).count());
    const double mean = power.sum() / kept;
    // Gaussian noise adds nothing to the fourth cumulant.
    const double cumulant = power.square().sum() / kept - 2 * mean * mean;
    const double noise = weights.cwiseAbs2().dot(seen.noise) /
                         weights.dot(times(seen.covariance, weights).col(0)).real();
    return cumulant > (spiky_kurtosis - 2) * std::pow(std::max(mean - noise, 0.0), 2);
}

} // namespace gr::robustdoa
