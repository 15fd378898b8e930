#pragma once

#include "core/algebra/matrix.h"

// The C library's functions, a vector at a time, and good to a few units in the last place.
namespace gr::robustdoa
{

//! exp(j phase), for phases of up to 39,000 radians; beyond that, digits are lost.
void unit_phasors(const rvector& phases, complex* phasors);

//! In place, of positive, finite values. Their count is a multiple of 16.
void take_logarithms(float* values, std::size_t count);

} // namespace gr::robustdoa
