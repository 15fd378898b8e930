#include "core/locate/report.h"

#include "core/algebra/angles.h"

#include <algorithm>
#include <numeric>

namespace gr::robustdoa
{
namespace
{

//! Errors of the array are more in phase, which moves a bearing, than in gain, which does not.
constexpr double phase_error_bias = 2.5;

//! The highest peak of noise alone reaches this about once in a thousand windows. Twice as much is
//! asked of a wave if the channels show no correlation.
constexpr double least_log_likelihood = 7;

constexpr double decisive_log_odds = 4;

//! Peaks any sharper than this depth allows would fall between grid points.
constexpr double spectrum_depth = 1e-3;

double decibels(double power) { return 10 * std::log10(power); }

//! The error of the eigenvectors, from the noise or from the misfit, whichever says more is wrong.
double data_error(const signal_subspace& subspace, const subspace_fit& fit)
{
    const int sources = fit.waves.sources();
    const int rank = std::clamp(subspace.seen().rank, 1, fit.rank);
    const double misfit = fit.waves.misfit / subspace.noise_misfit(fit.rank, sources);
    const double chance = 1 + 2 * std::sqrt(2 / subspace.freedom(fit.rank, sources));
    const double concentration =
        subspace.freedom(fit.rank, sources) / subspace.freedom(rank, sources);
    const double excess = phase_error_bias * concentration * std::max(0.0, misfit - chance);

    return subspace.seen().eigenvector_error() * (1 + excess);
}

//! The Cramer-Rao variances, plus the risk that a distant azimuth which fits as well is the true
//! one.
rvector variances(grid_search& search, const signal_subspace& subspace, const subspace_fit& fit)
{
    const int sources = fit.waves.sources();
    rmatrix inverse = fit.waves.curvature;
    inverse.diagonal().array() += 1e-14 * inverse.trace();
    if (!invert(inverse)) {
        return rvector::Constant(sources, std::numeric_limits<double>::infinity());
    }
    const double error = data_error(subspace, fit);
    const cmatrix target = subspace.target(fit.rank, sources).matrix;
    rvector variance = inverse.diagonal() * error;
    for (int k = 0; k < sources; ++k) {
        const std::optional<bearing_fit> rival = search.rival(target, fit.waves, k);
        if (rival && rival->misfit - fit.waves.misfit < decisive_log_odds * error) {
            const double distance =
                std::remainder(rival->azimuths[k] - fit.waves.azimuths[k], 2 * pi);
            variance[k] +=
                distance * distance / (1 + std::exp((rival->misfit - fit.waves.misfit) / error));
        }
    }
    return variance;
}

//! Each wave's power, less the noise that its beam lets through.
rvector wave_powers(const evidence& seen, const bearing_fit& waves)
{
    const rvector passed_noise = seen.noise * waves.dual.colwise().squaredNorm();
    return (waves.wave_covariance(seen.covariance).diagonal().real() - passed_noise)
        .cwiseMax(1e-4 * passed_noise.minCoeff());
}

} // namespace

double uniform_deviation(const manifold& array) { return array.sector_width() / std::sqrt(12.0); }

void report_sources(grid_search& search,
                    const signal_subspace& subspace,
                    const subspace_fit& fit,
                    double noise_power,
                    bool with_guesses,
                    doa_result& result)
{
    const evidence& seen = subspace.seen();
    const rvector powers = wave_powers(seen, fit.waves);
    const rvector variance = variances(search, subspace, fit);
    const double independent = seen.snapshots / seen.repeats.in_noise;
    const double anywhere = uniform_deviation(search.array());

    channel_list order = channel_list::LinSpaced(powers.size(), 0, fit.waves.sources() - 1);
    std::sort(order.begin(), order.end(), [&](int a, int b) { return powers[a] > powers[b]; });
    for (const int k : order) {
        // The bound holds near a real source. A peak of the noise could have been anywhere.
        const double beam =
            1 + powers[k] * seen.noise_share / (seen.noise * fit.waves.dual.col(k).squaredNorm());
        const bool real =
            independent * wave_likelihood(beam, seen.channels() - fit.waves.sources()) >
            least_log_likelihood * (seen.rank > 0 ? 1 : 2);
        if (!real && !with_guesses) {
            continue;
        }
        result.azimuths_deg.push_back(degrees(fit.waves.azimuths[k]));
        result.sigmas_deg.push_back(
            degrees(real ? std::min(anywhere, std::sqrt(variance[k])) : anywhere));
        result.powers_db.push_back(decibels(powers[k]));
        result.snrs_db.push_back(decibels(powers[k] / noise_power));
    }
}

void report_spectrum(const manifold& array,
                     const evidence& seen,
                     const bearing_fit& waves,
                     std::vector<float>& scratch,
                     doa_result& result)
{
    const int channels = seen.channels();
    const cmatrix noise = seen.noise * cmatrix::Identity(channels, channels);
    cmatrix model = waves.remainder(seen.covariance - noise) + noise;
    if (waves.sources() > 0) {
        model +=
            times_adjoint(waves.response * wave_powers(seen, waves).asDiagonal(), waves.response);
    }
    // Few snapshots leave eigenvalues near zero, whose inverses would pass for structure.
    model.diagonal().array() +=
        spectrum_depth * model.trace().real() / channels + seen.noise * channels / seen.snapshots;
    if (!invert(model)) {
        result.spectrum_db.assign(array.grid_size(), 0);
        return;
    }
    array.scan(model, result.spectrum_db);
    array.scan(noise, scratch); // flat, unless the response is whitened
    result.spectrum_db.resize(array.grid_size());
    Eigen::Map<Eigen::ArrayXf> spectrum(result.spectrum_db.data(), array.grid_size());
    spectrum = (Eigen::Map<Eigen::ArrayXf>(scratch.data(), array.grid_size()) / spectrum.max(1e-7F))
                   .max(1e-7F)
                   .log();
    spectrum = (spectrum - spectrum.maxCoeff()) * static_cast<float>(10 / std::log(10.0));
}

} // namespace gr::robustdoa
