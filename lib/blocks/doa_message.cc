#include "doa_message.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{

namespace
{

//! Looking a symbol up takes a lock that the whole process shares, so it is done once.
struct symbols {
    pmt::pmt_t offset = pmt::mp("offset");
    pmt::pmt_t snapshots = pmt::mp("snapshots");
    pmt::pmt_t time = pmt::mp("time");
    pmt::pmt_t frequency_hz = pmt::mp("frequency_hz");
    pmt::pmt_t status = pmt::mp("status");
    pmt::pmt_t outlier_fraction = pmt::mp("outlier_fraction");
    pmt::pmt_t impulse_azimuth_deg = pmt::mp("impulse_azimuth_deg");
    pmt::pmt_t burst = pmt::mp("burst");
    pmt::pmt_t bursts = pmt::mp("bursts");
    pmt::pmt_t misfit = pmt::mp("misfit");
    pmt::pmt_t converged = pmt::mp("converged");
    pmt::pmt_t azimuths_deg = pmt::mp("azimuths_deg");
    pmt::pmt_t sigmas_deg = pmt::mp("sigmas_deg");
    pmt::pmt_t elevations_deg = pmt::mp("elevations_deg");
    pmt::pmt_t elevation_sigmas_deg = pmt::mp("elevation_sigmas_deg");
    pmt::pmt_t elevation_is_signed = pmt::mp("elevation_is_signed");
    pmt::pmt_t mirrors_deg = pmt::mp("mirrors_deg");
    pmt::pmt_t powers_db = pmt::mp("powers_db");
    pmt::pmt_t snrs_db = pmt::mp("snrs_db");
    pmt::pmt_t bad_channels = pmt::mp("bad_channels");
    pmt::pmt_t grid_deg = pmt::mp("grid_deg");
    pmt::pmt_t spectrum_db = pmt::mp("spectrum_db");
    pmt::pmt_t geometry_advice = pmt::mp("geometry_advice");
    pmt::pmt_t azimuth_deg = pmt::mp("azimuth_deg");
    pmt::pmt_t ok = pmt::mp(to_string(doa_status::ok));
    pmt::pmt_t no_signal = pmt::mp(to_string(doa_status::no_signal));

    pmt::pmt_t of(doa_status value) const
    {
        if (value == doa_status::ok) {
            return ok;
        }
        return value == doa_status::no_signal ? no_signal : pmt::mp(to_string(value));
    }
};

const symbols& names()
{
    static const symbols once;
    return once;
}

pmt::pmt_t f64vector(const std::vector<double>& values)
{
    return pmt::init_f64vector(values.size(), values.data());
}

} // namespace

report_writer::report_writer(const std::vector<double>& grid_deg,
                             const std::string& geometry_advice)
    : d_grid_deg(f64vector(grid_deg)),
      d_geometry_advice(geometry_advice.empty() ? nullptr : pmt::mp(geometry_advice))
{
    // A plot's length is fixed once it is connected, so the spectrum is interpolated to fit.
    const std::size_t size = grid_deg.size();
    const double step_deg = size > 1 ? grid_deg[1] - grid_deg[0] : 0;
    const bool wraps = std::abs(size * step_deg - 360) < 1e-6;
    const double steps = wraps ? size : size - 1;
    for (std::size_t i = 0; i < d_plot_points.size(); ++i) {
        const double place = i * steps / d_plot_points.size();
        const auto below = static_cast<std::size_t>(place);
        d_plot_points[i] = { below, (below + 1) % size, static_cast<float>(place - below) };
    }
}

void report_writer::write(const planned_window& where,
                          const doa_result& result,
                          window_report& report) const
{
    report.doa = message(where, result);
    report.misfit_is_high = result.misfit_is_high;
    report.angle = result.azimuths_deg.empty()
                       ? nullptr
                       : pmt::cons(names().azimuth_deg, pmt::from_double(result.azimuths_deg[0]));
    std::transform(d_plot_points.begin(),
                   d_plot_points.end(),
                   report.spectrum_db.begin(),
                   [&spectrum_db = result.spectrum_db](const plot_point& point) {
                       return (1 - point.share_above) * spectrum_db[point.below] +
                              point.share_above * spectrum_db[point.above];
                   });
}

pmt::pmt_t report_writer::message(const planned_window& where, const doa_result& result) const
{
    const symbols& name = names();
    pmt::pmt_t fields = pmt::make_dict();
    // Unlike dict_add, this does not search for the key first.
    const auto add = [&fields](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        fields = pmt::dcons(pmt::cons(key, value), fields);
    };
    add(name.offset, pmt::from_uint64(where.offset));
    add(name.snapshots, pmt::from_long(static_cast<long>(where.snapshots)));
    if (where.time) {
        add(name.time, pmt::from_double(*where.time));
    }
    add(name.frequency_hz, pmt::from_double(where.tuning->frequency_hz));
    add(name.status, name.of(result.status));
    add(name.outlier_fraction, pmt::from_double(result.outlier_fraction));
    if (result.impulse_azimuth_deg) {
        add(name.impulse_azimuth_deg, pmt::from_double(*result.impulse_azimuth_deg));
    }
    add(name.burst, pmt::from_bool(result.burst));
    add(name.bursts, pmt::init_s32vector(result.bursts.size(), result.bursts.data()));
    add(name.misfit, pmt::from_double(result.misfit));
    add(name.converged, pmt::from_bool(result.converged));
    add(name.azimuths_deg, f64vector(result.azimuths_deg));
    add(name.sigmas_deg, f64vector(result.sigmas_deg));
    if (!result.elevations_deg.empty()) {
        add(name.elevations_deg, f64vector(result.elevations_deg));
        add(name.elevation_sigmas_deg, f64vector(result.elevation_sigmas_deg));
        add(name.elevation_is_signed, pmt::from_bool(result.elevation_is_signed));
    }
    if (!result.mirrors_deg.empty()) {
        add(name.mirrors_deg, f64vector(result.mirrors_deg));
    }
    add(name.powers_db, f64vector(result.powers_db));
    add(name.snrs_db, f64vector(result.snrs_db));
    add(name.bad_channels,
        pmt::init_s32vector(result.bad_channels.size(), result.bad_channels.data()));
    add(name.grid_deg, d_grid_deg);
    add(name.spectrum_db,
        pmt::init_f32vector(result.spectrum_db.size(), result.spectrum_db.data()));
    if (d_geometry_advice) {
        add(name.geometry_advice, d_geometry_advice);
    }
    return fields;
}

} // namespace gr::robustdoa
