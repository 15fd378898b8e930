#include "core/locate/burst_verdict.h"

#include "core/algebra/angles.h"
#include "core/locate/report.h"
#include "core/source_lists.h"

namespace gr::robustdoa
{
namespace
{

//! The parts of impulses that stay under the threshold add up to a steady signal whose SNR over the
//! whole array is no more than this times the share of snapshots dropped.
constexpr double remnant_snr = 20;

//! Likewise for snapshots of a transmission that were patched up, and may point anywhere.
constexpr double debris_snr = 2;

//! Rare peaks of a source's own envelope are no further above its mean.
constexpr double crest_db = 15;

bool in_one_beam(const manifold& array, double first_deg, double second_deg)
{
    const cmatrix both = array.response(Eigen::Vector2d(radians(first_deg), radians(second_deg)));
    return std::abs(both.col(0).dot(both.col(1))) > 0.9 * array.channels();
}

} // namespace

void weigh_burst(const manifold& array,
                 const dropped_wave& wave,
                 bool seek_bursts,
                 bool counting,
                 doa_result& result)
{
    const double azimuth_deg = wave.found.azimuths_deg[0];
    bool alone = true;
    for (std::size_t k = result.azimuths_deg.size(); k-- > 0;) {
        const double array_snr = array.channels() * std::pow(10, result.snrs_db[k] / 10);
        const bool is_noise = result.sigmas_deg[k] >= degrees(uniform_deviation(array));
        const bool near_in_power = wave.found.powers_db[0] < result.powers_db[k] + crest_db;
        // A lone source so near the wave's power is the quieter part of the same transmission.
        const bool is_remnant = array_snr < remnant_snr * wave.share &&
                                !(near_in_power && result.azimuths_deg.size() == 1);
        const double apart_deg =
            std::abs(std::remainder(result.azimuths_deg[k] - azimuth_deg, 360));
        const bool same =
            apart_deg < 1 + 4 * std::hypot(result.sigmas_deg[k], wave.found.sigmas_deg[0]);
        if (!in_one_beam(array, result.azimuths_deg[k], azimuth_deg)) {
            alone = alone && (is_noise || array_snr < debris_snr * wave.share);
        } else if (is_noise || is_remnant) {
            if (counting) {
                remove_source(result, k);
            }
        } else if (!same) {
            alone = false;
        } else if (!wave.sustained && near_in_power) {
            return;
        }
    }
    result.burst = seek_bursts || (wave.sustained && alone);
    if (result.burst) {
        take_sources(result, wave.found);
    }
    if (seek_bursts || !result.burst) {
        result.impulse_azimuth_deg = azimuth_deg;
    }
    result.status = result.azimuths_deg.empty() ? doa_status::no_signal : doa_status::ok;
}

} // namespace gr::robustdoa
