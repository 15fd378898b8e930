#pragma once

#include <gnuradio/robustdoa/doa_result.h>

#include "core/admm/solver.h"

namespace gr::robustdoa
{

/*!
 * \brief Puts the paper's bearings and spectrum into a result that `adaptive` has filled.
 *
 * The paper gives no powers or error bars. Each bearing takes those of the nearest adaptive one,
 * the error bar widened by the distance between the two.
 */
void report_admm(const admm_solution& solution,
                 const std::vector<double>& grid_deg,
                 doa_result& result);

} // namespace gr::robustdoa
