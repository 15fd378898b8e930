// Finds a transmitter at 60 degrees, through impulses a hundred times as strong as it.

#include <gnuradio/robustdoa/estimator.h>

#include <cmath>
#include <complex>
#include <cstdio>
#include <random>
#include <vector>

namespace doa = gr::robustdoa;
using channel = std::vector<std::complex<float>>;

constexpr double frequency_hz = 433.92e6;
constexpr std::size_t snapshots = 1024;

//! Stands in for a radio.
std::vector<channel> receive(const doa::antenna_array& array, double azimuth_deg)
{
    const double wavenumber = 2 * M_PI * frequency_hz / doa::speed_of_light_m_per_s;
    const double azimuth = azimuth_deg * M_PI / 180;
    std::mt19937 generator(1);
    std::normal_distribution<double> normal;
    std::bernoulli_distribution impulse(0.02);

    std::vector<channel> channels;
    for (const auto& [x, y, z] : array.positions_m()) {
        const double lead = wavenumber * (x * std::cos(azimuth) - y * std::sin(azimuth));
        channel& samples = channels.emplace_back(snapshots);
        for (std::size_t t = 0; t < snapshots; ++t) {
            const std::complex<double> noise{ normal(generator), normal(generator) };
            samples[t] = std::polar(1.0, lead + 0.3 * t) + noise * (impulse(generator) ? 100 : 0.1);
        }
    }
    return channels;
}

int main()
{
    const auto array = doa::antenna_array::circular(5, 0.25);
    const std::vector<channel> channels = receive(array, 60);

    std::vector<const std::complex<float>*> rows;
    rows.reserve(channels.size());
    for (const channel& samples : channels) {
        rows.push_back(samples.data());
    }

    doa::estimator finder(array, frequency_hz);
    const doa::doa_result& result = finder.estimate(rows.data(), snapshots);
    std::printf("status: %s\n", doa::to_string(result.status));
    for (const double azimuth_deg : result.azimuths_deg) {
        std::printf("azimuth: %.0f degrees\n", azimuth_deg);
    }
}
