#include "core/short_window.h"

namespace gr::robustdoa
{

constexpr int max_wave_passes = 12;

void settle_on_waves(const manifold& array, cleaner& cleaned, evidence& seen, bearing_fit& waves)
{
    const int channels = seen.channels();
    const int sources = waves.sources();
    const auto unexplained = [&] {
        const double power = cleaned.covariance().trace().real();
        return std::max(waves.remainder(cleaned.covariance()).trace().real() / (channels - sources),
                        noise_floor * power / channels);
    };
    double noise = unexplained();
    for (int passes = 0; passes < max_wave_passes; ++passes) {
        cmatrix powers = waves.wave_covariance(cleaned.covariance());
        powers.diagonal().array() += noise_floor * powers.trace().real() + 1e-3 * noise;
        cleaned.clean_again(
            { times(waves.response, cholesky(powers)), rvector::Constant(channels, noise) });

        cmatrix signal = cleaned.covariance();
        signal.diagonal().array() -= noise;
        const rvector before = waves.azimuths;
        waves = refine(array, signal, before);
        const rvector moved = waves.azimuths - before;
        const double last_noise = std::exchange(noise, unexplained());
        // Measured in the bearings' own variances.
        const double movement =
            moved.dot(waves.curvature.lazyProduct(moved)) * cleaned.kept_snapshots() / noise;
        if (movement < 0.3 && noise > 0.85 * last_noise && !cleaned.soften_if_heavy_tailed()) {
            break;
        }
    }
    seen.covariance = cleaned.covariance();
    seen.snapshots = cleaned.kept_snapshots();
    seen.sensitivity = cleaned.sensitivity();
    seen.noise = noise;
    seen.noise_share = cleaned.noise_share(sources);
}

} // namespace gr::robustdoa
