#pragma once

#include "core/clean/evidence.h"

#include <optional>

namespace gr::robustdoa
{

/*!
 * \brief A covariance as loadings loadings^H + diag(noise).
 *
 * It assumes nothing about the array, so neither calibration errors nor unequal noise change its
 * rank.
 */
struct factor_model {
    int rank() const { return static_cast<int>(loadings.cols()); }

    cmatrix loadings; //!< strongest first
    rvector noise;
};

//! The mean power of \p covariance outside the span of the independent \p columns.
double unexplained_noise(const cmatrix& covariance, const cmatrix& columns);

//! The model with equal noise whose loadings span \p columns; none if those are not independent.
std::optional<factor_model> model_in_span(const cmatrix& covariance, const cmatrix& columns);

//! Fits factor models to one covariance.
class factor_analysis
{
public:
    //! The closer \p noise_guess is to the truth, up to a common factor, the better the fit.
    factor_analysis(const cmatrix& covariance, const rvector& noise_guess);

    //! The model of least rank that chance, in that many independent snapshots, can explain.
    factor_model simplest(double snapshots, int least_rank) const;

    //! Weights that pass principal component \p k: the first, or one within a model's rank.
    cvector beam(int k) const;

    //! Weights that pass a mixture of all components beyond that \p rank.
    cvector noise_beam(int rank) const;

private:
    struct noise_fit {
        rvector noise; // whitened
        bool suffices = false;
    };

    //! The whitened covariance without its first components, and the projector onto the others.
    struct remainder {
        int rank;
        cmatrix covariance;
        cmatrix projector;
    };

    noise_fit fit_noise(const remainder& rest, double snapshots) const;

    rvector d_guess;
    rvector d_log_guess;
    rvector d_floor; // whitened
    cmatrix d_whitened;
    mutable eigensystem d_components; //!< only the first, until a model needs more
};

} // namespace gr::robustdoa
