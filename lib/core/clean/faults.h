#pragma once

#include "core/algebra/matrix.h"

namespace gr::robustdoa
{

/*!
 * \brief The rows of \p covariance that hold the signal; all of them if there is none to tell by.
 * \param redundancy how many of the \p snapshots are worth one independent snapshot
 */
channel_list channels_with_signal(const cmatrix& covariance, double snapshots, double redundancy);

} // namespace gr::robustdoa
