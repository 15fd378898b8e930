#pragma once

#include "core/algebra/angles.h"
#include "core/array/measured_response.h"

#include <optional>
#include <vector>

namespace gr::robustdoa
{

//! Toward a source, in radians: clockwise from +x, and up from the horizon.
struct direction {
    double azimuth = 0;
    double elevation = 0;
};

//! In azimuth, the short way round, and in elevation.
inline Eigen::Vector2d turn_between(direction from, direction to)
{
    return { std::remainder(to.azimuth - from.azimuth, 2 * pi), to.elevation - from.elevation };
}

//! What the elements give for a wave from any direction, at one frequency. It is immutable.
class response
{
public:
    //! About the centroid, a plane wave is orthogonal to its slope.
    enum class phase_centre { centroid, origin };

    response(const antenna_array& array,
             double frequency_hz,
             phase_centre centre = phase_centre::centroid);

    int elements() const { return static_cast<int>(d_positions.cols()); }

    //! A level array sees only the cosine of the elevation, and so cannot tell above from below.
    bool is_level() const { return d_is_level; }

    //! The elevation as it is fitted. A level array has no slope by the angle itself at the
    //! horizon.
    double rise(double elevation) const { return d_is_level ? 1 - std::cos(elevation) : elevation; }
    double elevation(double rise) const;

    //! Each pointer is to one value an element. The derivatives are optional.
    void evaluate(direction toward,
                  complex* values,
                  complex* by_azimuth = nullptr,
                  complex* by_rise = nullptr) const;

    cvector operator()(direction toward) const;

    //! The share of the response that is known to be uncertain.
    double error(direction toward) const
    {
        return d_measured ? d_measured->error(toward.azimuth) : 0;
    }

    //! The variance of a bearing that no residual can show.
    double azimuth_variance(direction toward) const
    {
        return d_measured ? d_measured->azimuth_variance(toward.azimuth) : 0;
    }

    //! In radians of phase, one column an element.
    const Eigen::Matrix3Xd& positions() const { return d_positions; }

    //! A turn over which the response changes little, wherever it starts.
    double small_turn() const { return d_small_turn; }

private:
    void apply_gains(double azimuth, complex* values, complex* by_azimuth, complex* by_rise) const;

    Eigen::Matrix3Xd d_positions;
    std::optional<measured_gains> d_measured;
    double d_small_turn;
    bool d_is_level;
};

} // namespace gr::robustdoa
