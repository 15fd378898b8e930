#pragma once

namespace gr::robustdoa
{

/*!
 * \brief The minimax logarithmic concave penalty (Li et al., eq. 4).
 *
 * It and its proximal step depend on a sample's modulus alone and keep its phase.
 */
struct mlc_penalty {
    double lambda;
    double gamma;
    double eta;

    double operator()(double modulus) const;

    //! The weight of the logarithm that touches the penalty from above at \p modulus (Lemma 1).
    double weight(double modulus) const;
};

//! The x >= 0 that minimises mu log(x + eta) + (x - modulus)^2 / 2 (Lemma 2).
double shrink_log(double modulus, double mu, double eta);

//! The factor by which the proximal step of the l2,1 norm scales a row of this norm (eq. 18).
double row_shrinkage(double norm, double threshold);

} // namespace gr::robustdoa
