#pragma once

#include <gnuradio/robustdoa/admm_options.h>

#include "core/admm/dictionary.h"
#include "core/admm/kernels.h"

#include <vector>

namespace gr::robustdoa::admm
{

struct on_grid_solution {
    std::vector<double> row_powers; //!< squared norms of the rows of X
    int iterations = 0;
    bool converged = false;
};

//! Algorithm 1. \p parts brings the scaled samples and their trust, and receives the rest.
on_grid_solution solve_on_grid(const dictionary& grid,
                               const admm_options& options,
                               split& parts,
                               const kernels& loops = vector_kernels);

} // namespace gr::robustdoa::admm
