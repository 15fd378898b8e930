#pragma once

#include <gnuradio/robustdoa/admm_options.h>

#include "core/array/view.h"

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::robustdoa
{

struct admm_solution {
    std::vector<double> azimuths_deg; //!< inside the sector, strongest first
    std::vector<double> grid_deg;     //!< ascending
    std::vector<double> row_powers;   //!< of X, one a grid point, in any unit
    double outlier_fraction = 0;
    int iterations = 0;
    bool converged = false;
};

//! Throws std::invalid_argument, naming the constant, unless the algorithms can run with these.
void validate(const admm_options& options);

//! The same, and also unless `beta` is short enough a step for this dictionary.
void validate(const admm_options& options, const view& array);

/*!
 * \brief Li et al.'s Algorithms 1 and 2.
 *
 * There are no azimuths if every sample is zero or not finite.
 *
 * \param channels one pointer a row of the view; non-finite samples count as outliers
 * \param cleaned null, or one pointer a row of the view, to receive Y - O
 */
admm_solution solve_admm(const view& array,
                         int sources,
                         const admm_options& options,
                         const std::complex<float>* const* channels,
                         std::size_t snapshots,
                         std::complex<float>* const* cleaned);

} // namespace gr::robustdoa
