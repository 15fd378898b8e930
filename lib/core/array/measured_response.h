#pragma once

#include <gnuradio/robustdoa/measured_response.h>

#include "core/algebra/matrix.h"

namespace gr::robustdoa
{

//! A measured response at one frequency. Azimuths are in radians.
class measured_gains
{
public:
    measured_gains(const measured_response& measured, double frequency_hz);

    //! Each pointer is to one value an element.
    void evaluate(double azimuth, complex* gains, complex* slopes) const;

    double error(double azimuth) const { return between(d_errors, azimuth); }
    double azimuth_variance(double azimuth) const { return between(d_variances, azimuth); }

private:
    //! The row at or before an azimuth, and how far on it is toward the next.
    std::pair<Eigen::Index, double> place(double azimuth) const;
    double between(const Eigen::VectorXd& values, double azimuth) const;

    cmatrix d_gains; // elements x azimuths
    Eigen::VectorXd d_errors;
    Eigen::VectorXd d_variances;
};

} // namespace gr::robustdoa
