#pragma once

#include "core/locate/locator.h"

namespace gr::robustdoa
{

/*!
 * \brief The rows of the evidence that have an antenna; all of them if there is no signal to tell
 * by.
 *
 * Antennas have nulls, and some face away. So a channel without signal is taken to be unplugged
 * only if that, with the fit of the others, is likelier than the fit of all.
 *
 * \param log_evidence that of all the rows, if it is known
 */
channel_list plugged_rows(locator& finder,
                          const view& array,
                          const evidence& seen,
                          std::optional<double> log_evidence = {});

} // namespace gr::robustdoa
