#pragma once

#include "core/algebra/matrix.h"

namespace gr::robustdoa
{

/*!
 * \brief The prior that separate transmitters are uncorrelated.
 *
 * The span of the eigenvectors alone would let two waves share one strong signal. On a good array
 * this changes nothing; on a poor one it keeps a weak source from pulling a strong one's bearing.
 * Each correlation is Student's t, since an echo with its own Doppler shift may be nearly coherent.
 */
class independence
{
public:
    /*!
     * \brief Weighs each pair of waves, for steps from where they are now.
     * \param correlations the waves' covariance
     * \param leaks (i, j): the variance of the share of wave j's amplitude that the array's errors
     *        put into wave i
     */
    void weigh(const cmatrix& correlations, const rmatrix& leaks);

    //! The prior of what was weighed, over that of eigenvectors turned anyhow within their span.
    double log_ratio() const { return d_log_ratio; }

    //! A quadratic bound on minus the log-prior, for other correlations nearby.
    double cost(const cmatrix& correlations) const;

    //! Notes that \p parameter adds the responses times \p change to the responses.
    void set_slope(int parameter, int parameters, const cmatrix& change);

    //! Adds the Gauss-Newton terms, to the lower triangle.
    void add_to(rmatrix& hessian, Eigen::VectorXd& descent) const;

private:
    cmatrix d_correlations;
    rmatrix d_roots;  // of the weights, below the diagonal
    cmatrix d_slopes; // pairs x parameters, weighted, and last the correlations themselves
    cmatrix d_half;
    double d_log_ratio = 0;
};

} // namespace gr::robustdoa
