#pragma once

#include "core/admm/dictionary.h"

#include <vector>

namespace gr::robustdoa::admm
{

/*!
 * \brief Picks the support of X and refines it by Algorithm 2.
 *
 * \param covariance (Y - O)(Y - O)^H, which is all that the algorithm needs of the samples
 * \return \p sources azimuths, strongest first
 */
std::vector<double> solve_off_grid(const dictionary& grid,
                                   const std::vector<double>& row_powers,
                                   const Eigen::MatrixXcd& covariance,
                                   std::size_t sources,
                                   double tolerance);

} // namespace gr::robustdoa::admm
