#pragma once

#include "core/algebra/matrix.h"

#include <vector>

namespace gr::robustdoa
{

/*!
 * \brief The array's response over the sector, as the working channels see it.
 *
 * Angles are radians here. Vectors and matrices have one row for each selected channel.
 */
class manifold
{
public:
    manifold(const antenna_array& array, double frequency_hz, sector sector_deg);

    //! From now on use these channels alone, unwhitened.
    void select(const channel_list& channels);

    //! Until the next select(), the response is \p whitener times the plain one.
    void whiten(const cmatrix& whitener);

    int channels() const { return static_cast<int>(d_channels.size()); }

    //! One column an azimuth; \p slope gets the derivative by azimuth.
    cmatrix response(const rvector& azimuths, cmatrix* slope = nullptr) const;

    //! a^H \p form a for the response a at each grid point, in units of the value returned.
    double scan(const cmatrix& form, std::vector<float>& values) const;

    const std::vector<double>& grid_deg() const { return d_grid_deg; }
    int grid_size() const { return static_cast<int>(d_grid_deg.size()); }
    bool is_full_circle() const { return d_is_full_circle; }
    double sector_width() const { return d_highest - d_lowest; }

    //! A grid point's azimuth, moved a little inward at the ends, where a line has no slope.
    double start_at(int point) const;

    //! The nearest azimuth in the sector.
    double confine(double azimuth) const;

    //! A turn over which the response changes little, wherever in the sector it starts.
    double small_turn() const { return d_small_turn; }

private:
    void tabulate();

    rvector d_x; // phase in radians, about the centroid
    rvector d_y;
    double d_lowest;
    double d_highest;
    bool d_is_full_circle;
    double d_small_turn;
    std::vector<double> d_grid_deg;

    // a^H Q a is a sum over pairs of elements, and pairs with the same baseline share their terms.
    Eigen::MatrixXi d_baseline_of_pair;
    std::vector<float> d_table;
    std::size_t d_terms = 0;

    channel_list d_channels;
    cmatrix d_whitener;
};

} // namespace gr::robustdoa
