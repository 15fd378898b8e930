#pragma once

#include "core/array/view.h"

#include <vector>

namespace gr::robustdoa::admm
{

//! The array's unit-norm responses over a sector, on the grid and off it.
class dictionary
{
public:
    //! The grid spans the sector evenly, in steps of \p step_deg or just under.
    dictionary(const view& array, double step_deg);

    const std::vector<double>& grid_deg() const { return d_grid_deg; }
    bool is_full_circle() const { return d_is_full_circle; }

    //! A: elements x grid points.
    const Eigen::MatrixXcd& atoms() const { return d_atoms; }

    //! The greatest eigenvalue of A A^H, which limits the step of Algorithm 1.
    double squared_norm() const;

    Eigen::MatrixXcd responses(const std::vector<double>& azimuths_deg) const;

    //! The derivatives of responses(), per degree.
    Eigen::MatrixXcd slopes(const std::vector<double>& azimuths_deg) const;

    //! The nearest azimuth inside the sector.
    double confine(double azimuth_deg) const;

private:
    Eigen::MatrixXcd evaluate(const std::vector<double>& azimuths_deg, bool slopes) const;

    const view& d_array;
    sector d_sector_deg;
    bool d_is_full_circle;
    std::vector<double> d_grid_deg;
    Eigen::MatrixXcd d_atoms;
};

} // namespace gr::robustdoa::admm
