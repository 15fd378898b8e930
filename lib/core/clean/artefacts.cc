#include "core/clean/artefacts.h"

#include "core/clean/series.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! A constant is taken for the tuners' offsets at odds of 3 to 1, which fall in proportion beyond
//! 10 dB over the noise. By Markov's inequality, 1 offset in 300 then gets an error bar under 10
//! degrees.
const double offset_log_odds = std::log(3.0);
constexpr double usual_offset_snr = 10;

//! The usual skew, in samples: what is left by aligning channels to whole samples.
constexpr double usual_skew = 0.3;

//! An artefact is looked into only if it could be this much of a signal, and is not this unlikely.
constexpr double least_share = 0.3;
constexpr double least_log_odds = -6;

constexpr std::size_t glance_snapshots = 256;

//! A waveform, and how much of it each channel has.
struct component {
    series waveform;
    cvector signature;
    double log_odds = -std::numeric_limits<double>::infinity();
};

cvector regress(const window& cleaned, const series& waveform)
{
    const double energy = std::max(waveform.squaredNorm(), std::numeric_limits<float>::min());
    return cvector::NullaryExpr(cleaned.channels, [&](Eigen::Index m) {
        return complex(correlation(waveform.data(), cleaned.rows[m], cleaned.snapshots)) / energy;
    });
}

//! 1 for each snapshot that was kept, and 0 for the others.
series kept_in(const window& cleaned)
{
    return (cleaned.row(0).array() != sample(0) || cleaned.row(1).array() != sample(0))
        .cast<sample>();
}

component offset_in(const window& cleaned, const evidence& seen)
{
    component offset{ kept_in(cleaned), {} };
    offset.signature = regress(cleaned, offset.waveform);
    const double noise = seen.noise.mean();
    double share = 0;
    for (int k = 0; k < seen.rank; ++k) {
        share += std::norm(seen.eigen.vectors.col(k).dot(offset.signature)) /
                 std::max(seen.eigen.values[k] - noise, noise_floor * noise);
    }
    if (share > least_share) {
        const double snr = offset.signature.squaredNorm() / seen.noise.sum();
        offset.log_odds = offset_log_odds - std::log(std::max(snr / usual_offset_snr, 1.0));
    }
    return offset;
}

//! The ideal differentiator's taps, (-1)^(n+1) / n, under a taper.
series derivative(const series& values)
{
    constexpr std::array taps{ 0.95F, -0.41F, 0.21F, -0.09F };
    constexpr auto reach = static_cast<Eigen::Index>(taps.size());
    series padded = series::Zero(values.size() + 2 * reach);
    padded.segment(reach, values.size()) = values;
    const auto term = [&](Eigen::Index n) {
        return taps[n - 1] * (padded.segment(reach + n, values.size()) -
                              padded.segment(reach - n, values.size()));
    };
    return term(1) + term(2) + term(3) + term(4);
}

component skew_in(const window& cleaned, const evidence& seen)
{
    const cvector strongest = seen.eigen.vectors.col(0);
    const double amplitude = std::sqrt(seen.eigen.values[0]);
    const series signal = beam_output(cleaned, strongest / amplitude);
    component skew{ derivative(signal).cwiseProduct(kept_in(cleaned)), {} };
    skew.waveform -= signal * (correlation(signal.data(), skew.waveform.data(), cleaned.snapshots) /
                               signal.squaredNorm());
    skew.signature = regress(cleaned, skew.waveform);
    const double power =
        skew.signature.squaredNorm() * skew.waveform.squaredNorm() / signal.squaredNorm();
    if (power > least_share * (seen.eigen.values[std::min(seen.rank - 1, 2)] - seen.noise.mean())) {
        skew.log_odds = -(skew.signature / (amplitude * usual_skew)).squaredNorm();
    }
    return skew;
}

} // namespace

std::optional<evidence> artefact_remover::without(artefact kind, segment& part, int least_rank)
{
    const bool is_offset = kind == artefact::offset;
    const auto find = is_offset ? offset_in : skew_in;
    if (part.seen().rank < (is_offset ? 1 : 2) || part.cleaned().is_short() ||
        !(find(is_offset ? part.cleaned().cleaned_pilot() : part.cleaned_stretch(glance_snapshots),
               part.seen())
              .log_odds > least_log_odds)) {
        return std::nullopt;
    }
    const window& samples = part.samples();
    const component found = find(part.cleaned_stretch(samples.snapshots), part.seen());
    if (!(found.log_odds > least_log_odds)) {
        return std::nullopt;
    }
    sample* const* corrected = d_corrected.resize(samples.channels, samples.snapshots);
    for (int m = 0; m < samples.channels; ++m) {
        Eigen::Map<series>(corrected[m], found.waveform.size()) =
            samples.row(m) - sample(found.signature[m]) * found.waveform;
    }
    d_segment.take(d_corrected.view());
    if (!d_segment.clean(least_rank)) {
        return std::nullopt;
    }
    evidence seen = d_segment.seen();
    seen.log_odds = found.log_odds;
    // What is left of a signal that has lost its mean is still that signal, only weaker.
    return is_offset && seen.rank >= part.seen().rank ? std::nullopt : std::optional(seen);
}

} // namespace gr::robustdoa
