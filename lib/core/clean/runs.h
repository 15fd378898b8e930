#pragma once

#include "core/clean/segment.h"

namespace gr::robustdoa
{

/*!
 * \brief The snapshots, ascending, of the transmissions that \p part dropped as too strong.
 *
 * Impulses differ from transmissions in time: they are short, scattered or decaying. Whatever holds
 * its level for long, or is on for much of the time, is a transmission.
 */
std::vector<std::uint32_t> transmissions_in(const segment& part);

} // namespace gr::robustdoa
