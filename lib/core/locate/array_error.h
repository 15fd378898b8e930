#pragma once

#include "core/algebra/matrix.h"

namespace gr::robustdoa
{

//! log(exp(a) + exp(b))
inline double log_sum(double a, double b)
{
    const double most = std::max(a, b);
    return std::isfinite(most) ? most + std::log1p(std::exp(std::min(a, b) - most)) : most;
}

/*!
 * \brief What waves leave of each signal eigenvector, and what that says of the array's errors.
 *
 * Errors of gain and phase, scatter, and coupling that no mode describes act together as a random
 * matrix near the identity. That bends every eigenvector alike, however strong its signal: each
 * entry by a variance, the "array error", which adds to that of the noise. Its size is unknown. The
 * prior says that it is probably nothing, and otherwise of any order of magnitude.
 */
struct residuals {
    rvector squares; //!< each eigenvector's squared distance from the waves' span
    rvector noise;   //!< the variance that noise alone gives each of its entries
    double freedom;  //!< in each distance, in real dimensions
    int channels;
    int waves;
    double least = 0; //!< the array error is known to be no less

    //! The log-likelihood over that of eigenvectors that point anywhere, if each residual has that
    //! many complex dimensions.
    double log_ratio(double error, double dimensions) const;

    //! The likeliest array error, sought from \p guess.
    double likeliest_error(double guess) const;

    //! Whether noise alone leaves this much.
    bool are_noise() const;

    struct posterior {
        //! The likelihood averaged over the prior, over that at the likeliest error; its logarithm.
        double log_averaging;
        //! The error to put into error bars, so that they allow for how little is known of it.
        double cautious_error;
    };

    posterior weigh(double likeliest, bool is_distorted = false) const;
};

} // namespace gr::robustdoa
