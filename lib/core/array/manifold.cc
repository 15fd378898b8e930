#include "core/array/manifold.h"

#include "core/algebra/angles.h"
#include "core/array/scan_kernel.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr double finest_points_per_deg = 10;

//! Baselines that differ by less phase than this are one; it moves a grid peak, never a bearing.
constexpr double same_baseline = 1e-4;

} // namespace

manifold::manifold(const antenna_array& array, double frequency_hz, sector sector_deg)
    : d_x(array.elements()), d_y(array.elements()), d_lowest(radians(sector_deg.first)),
      d_highest(radians(sector_deg.second)),
      d_is_full_circle(sector_deg.second - sector_deg.first > 360 - 1e-9)
{
    const double wavenumber = 2 * pi * frequency_hz / speed_of_light_m_per_s;
    for (int m = 0; m < array.elements(); ++m) {
        d_x[m] = wavenumber * array.positions_m()[m][0];
        d_y[m] = wavenumber * array.positions_m()[m][1];
    }
    d_x.array() -= d_x.mean();
    d_y.array() -= d_y.mean();
    d_small_turn = std::min(radians(20), 1.2 / (wavenumber * array.aperture_m()));

    const double width_deg = sector_deg.second - sector_deg.first;
    const double points_per_deg =
        std::min(std::ceil(1 / degrees(d_small_turn)), finest_points_per_deg);
    const int steps = std::max(2, static_cast<int>(std::ceil(width_deg * points_per_deg - 1e-6)));
    d_grid_deg.resize(d_is_full_circle ? steps : steps + 1);
    for (int point = 0; point < grid_size(); ++point) {
        d_grid_deg[point] = sector_deg.first + width_deg * point / steps;
    }
    tabulate();
    select(channel_list::LinSpaced(array.elements(), 0, array.elements() - 1));
}

void manifold::tabulate()
{
    std::vector<std::complex<double>> baselines;
    d_baseline_of_pair.resize(d_x.size(), d_x.size());
    for (int i = 0; i < d_x.size(); ++i) {
        for (int j = 0; j < i; ++j) {
            const std::complex<double> baseline(d_x[j] - d_x[i], d_y[j] - d_y[i]);
            const auto twin = std::find_if(baselines.begin(), baselines.end(), [&](auto other) {
                return std::norm(other - baseline) < same_baseline * same_baseline;
            });
            d_baseline_of_pair(i, j) = static_cast<int>(twin - baselines.begin());
            if (twin == baselines.end()) {
                baselines.push_back(baseline);
            }
        }
    }
    d_terms = 2 * baselines.size();
    d_table.assign((d_grid_deg.size() + panel_width - 1) / panel_width * panel_width * d_terms, 0);
    for (std::size_t point = 0; point < d_grid_deg.size(); ++point) {
        const std::complex<double> turn = std::polar(1.0, radians(d_grid_deg[point]));
        float* column = &d_table[point / panel_width * panel_width * d_terms + point % panel_width];
        for (const auto baseline : baselines) {
            const double phase = (baseline * turn).real();
            column[0] = static_cast<float>(std::cos(phase));
            column[panel_width] = static_cast<float>(std::sin(phase));
            column += 2 * panel_width;
        }
    }
}

void manifold::select(const channel_list& channels)
{
    d_channels = channels;
    d_whitener.resize(0, 0);
}

void manifold::whiten(const cmatrix& whitener) { d_whitener = whitener; }

cmatrix manifold::response(const rvector& azimuths, cmatrix* slope) const
{
    cmatrix columns(channels(), azimuths.size());
    if (slope) {
        slope->resizeLike(columns);
    }
    for (int k = 0; k < azimuths.size(); ++k) {
        const std::complex<double> turn = std::polar(1.0, azimuths[k]);
        for (int row = 0; row < channels(); ++row) {
            // The real part is the element's phase, and the imaginary part minus its derivative.
            const auto turned = std::complex(d_x[d_channels[row]], d_y[d_channels[row]]) * turn;
            columns(row, k) = std::polar(1.0, turned.real());
            if (slope) {
                (*slope)(row, k) = columns(row, k) * std::complex(0.0, -turned.imag());
            }
        }
    }
    if (d_whitener.size() > 0) {
        columns = times(d_whitener, columns);
        if (slope) {
            *slope = times(d_whitener, *slope);
        }
    }
    return columns;
}

double manifold::scan(const cmatrix& form, std::vector<float>& values) const
{
    const cmatrix plain =
        d_whitener.size() > 0 ? adjoint_times(d_whitener, times(form, d_whitener)) : form;
    const double unit =
        std::sqrt(std::max(plain.squaredNorm(), std::numeric_limits<double>::min()));
    std::array<float, max_elements*(max_elements - 1)> weights;
    std::fill_n(weights.begin(), d_terms, 0.F);
    for (int i = 0; i < channels(); ++i) {
        for (int j = 0; j < i; ++j) {
            const int term = 2 * d_baseline_of_pair(d_channels[i], d_channels[j]);
            const std::complex<double> weight = plain(i, j) * (2 / unit);
            weights[term] += static_cast<float>(weight.real());
            weights[term + 1] -= static_cast<float>(weight.imag());
        }
    }
    values.resize(d_table.size() / d_terms);
    const auto offset = static_cast<float>(plain.trace().real() / unit);
    if (std::all_of(
            weights.begin(), weights.begin() + d_terms, [](float weight) { return weight == 0; })) {
        std::fill(values.begin(), values.end(), offset);
        return unit;
    }
    scan_table(d_table.data(),
               values.size() / panel_width,
               d_terms,
               weights.data(),
               offset,
               values.data());
    return unit;
}

double manifold::start_at(int point) const
{
    const double azimuth = radians(d_grid_deg[point]);
    const double margin = radians(d_grid_deg[1] - d_grid_deg[0]) / 2;
    return d_is_full_circle ? azimuth : std::clamp(azimuth, d_lowest + margin, d_highest - margin);
}

double manifold::confine(double azimuth) const
{
    return d_is_full_circle ? azimuth : std::clamp(azimuth, d_lowest, d_highest);
}

} // namespace gr::robustdoa
