#pragma once

#include "core/locate/evidence.h"

namespace gr::robustdoa
{

//! The off-grid stage with the outliers estimated anew at each step, from the waves themselves.
void settle_on_waves(const manifold& array, cleaner& cleaned, evidence& seen, bearing_fit& waves);

} // namespace gr::robustdoa
