#include "core/admm/penalty.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{

double mlc_penalty::operator()(double modulus) const
{
    const double logarithm = std::min(std::log1p(modulus / eta), gamma * lambda);
    return lambda * logarithm - logarithm * logarithm / (2 * gamma);
}

double mlc_penalty::weight(double modulus) const
{
    return std::max(lambda - std::log1p(modulus / eta) / gamma, 0.0);
}

double shrink_log(double modulus, double mu, double eta)
{
    const double discriminant = (modulus + eta) * (modulus + eta) - 4 * mu;
    const double root = std::max((modulus - eta + std::sqrt(std::max(discriminant, 0.0))) / 2, 0.0);
    // The cost is not convex, so the root is only a local minimum, and zero may be lower.
    return mu * std::log1p(root / eta) < root * (modulus - root / 2) ? root : 0;
}

double row_shrinkage(double norm, double threshold)
{
    return norm > threshold ? 1 - threshold / norm : 0;
}

} // namespace gr::robustdoa
