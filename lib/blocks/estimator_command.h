#pragma once

#include "estimator_settings.h"

#include <pmt/pmt.h>

namespace gr::robustdoa
{

/*!
 * Reads a (key . value) pair or a dictionary with "frequency_hz" (or "freq") and "sources".
 * Other keys are passed over, so that one command can go to a radio as well.
 * Throws std::invalid_argument if a value has the wrong type.
 */
settings_change read_settings(const pmt::pmt_t& message);

//! The same, but it also throws if no key is known.
settings_change read_command(const pmt::pmt_t& message);

} // namespace gr::robustdoa
