#pragma once

#include "core/algebra.h"

namespace gr::robustdoa
{

//! The rows of \p covariance that hold the signal, if most do; all of them otherwise.
channel_list channels_with_signal(const cmatrix& covariance, double independent_snapshots);

} // namespace gr::robustdoa
