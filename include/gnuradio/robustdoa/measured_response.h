#pragma once

#include <gnuradio/robustdoa/api.h>

#include <complex>
#include <vector>

namespace gr::robustdoa
{

/*!
 * \brief How real antennas depart from plane-wave sensors, on the horizon.
 *
 * Each table has a row for each frequency and azimuth, azimuths varying faster. They are spaced
 * evenly round the circle from 0, and interpolated by cubics. Between frequencies the tables are
 * interpolated linearly, and beyond them the nearest is used.
 */
struct ROBUSTDOA_API measured_response {
    static constexpr int least_azimuths = 36;
    static constexpr int most_azimuths = 3600;

    std::vector<double> frequencies_hz; //!< ascending
    //! The response over the plane wave's, one value an element in each row. A row's common factor
    //! is free, but must vary smoothly.
    std::vector<std::complex<double>> gains;
    std::vector<double> errors;            //!< the expected share of a row's power that is wrong
    std::vector<double> azimuth_variances; //!< in square degrees: errors that no residual shows

    int azimuths() const { return static_cast<int>(errors.size() / frequencies_hz.size()); }

    //! Throws std::invalid_argument unless the tables fit each other and that many elements.
    void validate(int elements) const;
};

} // namespace gr::robustdoa
