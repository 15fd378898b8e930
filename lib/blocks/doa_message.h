#pragma once

#include "window_planner.h"

#include <gnuradio/robustdoa/doa_estimator.h>

namespace gr::robustdoa
{

//! What each of the block's outputs gets for one window.
struct window_report {
    pmt::pmt_t doa;
    pmt::pmt_t angle; //!< null if there is no bearing
    bool misfit_is_high = false;
    std::array<float, doa_estimator::spectrum_points> spectrum_db;
};

//! Turns the results of one estimator into reports.
class report_writer
{
public:
    report_writer(const std::vector<double>& grid_deg, const std::string& geometry_advice);

    void write(const planned_window& where, const doa_result& result, window_report& report) const;

private:
    //! A point of the stream output, between two points of the estimator's grid.
    struct plot_point {
        std::size_t below;
        std::size_t above;
        float share_above;
    };

    pmt::pmt_t message(const planned_window& where, const doa_result& result) const;

    pmt::pmt_t d_grid_deg;
    pmt::pmt_t d_geometry_advice; //!< null if the array suits the frequency
    std::array<plot_point, doa_estimator::spectrum_points> d_plot_points{};
};

} // namespace gr::robustdoa
