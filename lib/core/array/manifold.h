#pragma once

#include "core/array/distortion.h"
#include "core/array/scan_kernel.h"

namespace gr::robustdoa
{

//! A line's azimuths stay as its sector gives them; all others are in [0, 360).
double reported_azimuth_deg(direction toward, sector sector_deg, bool is_linear);

//! The response over the sector that is searched, and tabulated on a grid. It is immutable.
class manifold
{
public:
    manifold(const antenna_array& array,
             double frequency_hz,
             sector sector_deg,
             bool elevation = false);

    const response& array() const { return d_response; }
    const std::vector<cmatrix>& coupling() const { return d_coupling; }
    int modes(distortion kind) const;
    const grid_table& table() const { return d_table; }

    //! 2 if elevations are sought, else 1.
    int angles() const { return d_angles; }

    //! The grid has a row of these azimuths for each of its elevations.
    const std::vector<double>& grid_deg() const { return d_grid_deg; }
    int grid_rows() const { return static_cast<int>(d_elevations.size()); }
    std::size_t row_stride() const { return d_table.padded_points() / d_elevations.size(); }
    int grid_size() const { return static_cast<int>(d_grid_deg.size()); }
    sector sector_deg() const { return d_sector_deg; }
    bool is_full_circle() const { return d_is_full_circle; }
    double sector_width() const { return d_highest - d_lowest; }

    //! The error of a blind guess in the sector: the widest that an error bar gets.
    double blind_deviation() const { return sector_width() / std::sqrt(12.0); }

    Eigen::Matrix2d blind_covariance() const;

    //! A grid point's direction, moved a little inward at the ends, where a line has no slope.
    direction start_at(int point, int row = 0) const;

    double azimuth_deg(direction toward) const
    {
        return reported_azimuth_deg(toward, d_sector_deg, d_is_linear);
    }

    //! The same azimuth, at the nearest of the grid's elevations.
    direction nearest_row(direction toward) const;

    //! The nearest azimuth in the sector.
    double confine(double azimuth) const;

    bool is_linear() const { return d_is_linear; }

private:
    response d_response;
    std::vector<cmatrix> d_coupling;
    sector d_sector_deg;
    double d_lowest;
    double d_highest;
    bool d_is_full_circle;
    bool d_is_linear;
    int d_angles;
    std::vector<double> d_grid_deg;
    std::vector<double> d_elevations;
    grid_table d_table;
};

} // namespace gr::robustdoa
