#pragma once

#include "core/clean/window.h"

namespace gr::robustdoa
{

//! weights^H times each snapshot.
series beam_output(const window& samples, const cvector& weights);

//! The sum of conj(a) b.
sample correlation(const sample* a, const sample* b, std::size_t count);

} // namespace gr::robustdoa
