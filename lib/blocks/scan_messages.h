#pragma once

#include "core/band/roster.h"
#include "window_planner.h"

namespace gr::robustdoa
{

//! One window's scan, and who was seen in it.
struct scan_report {
    const planned_window& where;
    const scan_result& result;
    const std::vector<band::sighting>& seen;
};

pmt::pmt_t signals_message(const scan_report& report, sector sector_deg);

//! One for each occupied channel, as an estimator tuned to it would send.
std::vector<pmt::pmt_t> doa_messages(const scan_report& report);

} // namespace gr::robustdoa
