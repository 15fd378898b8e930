#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

#include <string>

namespace gr::robustdoa
{

//! Why the array is too large or too small for the frequency, with the usable band; or "".
std::string geometry_advice(const antenna_array& array, double frequency_hz, sector sector_deg);

//! Throws std::invalid_argument, with the reason, if the array cannot give elevations.
void require_elevation(const antenna_array& array);

} // namespace gr::robustdoa
