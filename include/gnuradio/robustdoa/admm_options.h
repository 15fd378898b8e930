#pragma once

namespace gr::robustdoa
{

//! The constants of Li et al.'s Algorithms 1 and 2. The defaults are the paper's.
struct admm_options {
    double lambda1 = 7.0; //!< weight of the row-sparse penalty, at 30 snapshots
    double lambda2 = 1.4; //!< weight of the outlier penalty
    double mlc_lambda = 1.0;
    double mlc_gamma = 2.0;
    double mlc_eta = 0.5;
    double rho = 3.0;
    double beta = 0.0; //!< step of the X update; 0 derives it from the dictionary's norm
    double grid_step_deg = 2.0;
    double tolerance = 1e-4;
    int max_iterations = 10000;
};

} // namespace gr::robustdoa
