#pragma once

namespace gr::robustdoa
{

//! The constants of Li et al.'s Algorithms 1 and 2. The defaults are the paper's.
struct admm_options {
    double lambda1 = 7.0;    //!< weight of the row-sparse penalty, at 30 snapshots
    double lambda2 = 1.4;    //!< weight of the outlier penalty
    double mlc_lambda = 1.0; //!< the MLC penalty's lambda, gamma and eta (eq. 4)
    double mlc_gamma = 2.0;
    double mlc_eta = 0.5;
    double rho = 3.0;           //!< weight of the augmented Lagrangian's quadratic term
    double beta = 0.0;          //!< step of the X update; 0 derives it from the dictionary's norm
    double grid_step_deg = 2.0; //!< the greatest spacing of the dictionary
    double tolerance = 1e-4;    //!< the relative change at which each algorithm stops
    int max_iterations = 10000; //!< of Algorithm 1
};

} // namespace gr::robustdoa
