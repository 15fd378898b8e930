#include "channel_design.h"

#include "core/algebra/angles.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{
namespace
{

// Of the sample rate. The filter then has a million taps.
constexpr double narrowest_band = 2e-5;
// The output rate, in bandwidths. At this rate the transition band folds onto itself alone, and
// the noise is nearly white, as the estimator's count of sources assumes.
constexpr double oversampling = 1.25;
// A Kaiser window of this shape, and so long in reciprocal transition widths, gives 80 dB.
constexpr double kaiser_beta = 8;
constexpr double kaiser_length = 5.279;

//! For a bandwidth given as a share of the sample rate.
std::vector<float> low_pass(double bandwidth)
{
    const double cutoff = oversampling * bandwidth / 2;
    if (cutoff >= 0.5) {
        return { 1 };
    }
    const int half = static_cast<int>(kaiser_length / ((oversampling - 1) * bandwidth)) / 2;
    std::vector<float> taps(2 * half + 1);
    double sum = 0;
    for (int n = 0; n <= half; ++n) {
        const double place = static_cast<double>(n) / half;
        const double window = std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(1 - place * place));
        const double tap = window * (n == 0 ? 2 * pi * cutoff : std::sin(2 * pi * cutoff * n) / n);
        taps[half - n] = taps[half + n] = static_cast<float>(tap);
        sum += n == 0 ? tap : 2 * tap;
    }
    for (float& tap : taps) {
        tap = static_cast<float>(tap / sum);
    }
    return taps;
}

} // namespace

channel_design::channel_design(double sample_rate_hz,
                               double bandwidth_hz,
                               std::optional<int> wanted_decimation)
{
    const double narrowest_hz = narrowest_band * sample_rate_hz;
    require(bandwidth_hz > 0 && narrowest_hz <= bandwidth_hz && bandwidth_hz <= sample_rate_hz,
            "at a sample rate of ",
            sample_rate_hz,
            " Hz, bandwidth_hz must be from ",
            narrowest_hz,
            " to ",
            sample_rate_hz,
            ", not ",
            bandwidth_hz);
    const int most = std::max(1, static_cast<int>(sample_rate_hz / bandwidth_hz / oversampling));
    decimation = wanted_decimation.value_or(most);
    require(decimation >= 1 && decimation <= most,
            "for this bandwidth, decimation must be from 1 to ",
            most,
            ", not ",
            decimation);
    taps = low_pass(bandwidth_hz / sample_rate_hz);
}

} // namespace gr::robustdoa
