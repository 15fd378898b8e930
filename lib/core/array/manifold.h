#pragma once

#include "core/array/response.h"
#include "core/array/scan_kernel.h"

namespace gr::robustdoa
{

//! The response over the sector that is searched, and tabulated on a grid. It is immutable.
class manifold
{
public:
    manifold(const antenna_array& array, double frequency_hz, sector sector_deg);

    const response& array() const { return d_response; }
    const std::vector<cmatrix>& coupling() const { return d_coupling; }
    const grid_table& table() const { return d_table; }

    const std::vector<double>& grid_deg() const { return d_grid_deg; }
    int grid_size() const { return static_cast<int>(d_grid_deg.size()); }
    sector sector_deg() const { return d_sector_deg; }
    bool is_full_circle() const { return d_is_full_circle; }
    double sector_width() const { return d_highest - d_lowest; }

    //! The error of a blind guess in the sector: the widest that an error bar gets.
    double blind_deviation() const { return sector_width() / std::sqrt(12.0); }

    //! A grid point's direction, moved a little inward at the ends, where a line has no slope.
    direction start_at(int point) const;

    //! The nearest direction in the sector.
    direction confine(direction toward) const;

private:
    response d_response;
    std::vector<cmatrix> d_coupling;
    sector d_sector_deg;
    double d_lowest;
    double d_highest;
    bool d_is_full_circle;
    std::vector<double> d_grid_deg;
    grid_table d_table;
};

} // namespace gr::robustdoa
