#pragma once

#include <cmath>

namespace gr::robustdoa
{

//! The quantile, at a normal \p deviate, of the mean of \p count unit exponentials, by Wilson and
//! Hilferty's cube.
inline double gamma_limit(double count, double deviate)
{
    const double spread = 1 / (9 * count);
    const double root = 1 - spread + deviate * std::sqrt(spread);
    return root * root * root;
}

} // namespace gr::robustdoa
