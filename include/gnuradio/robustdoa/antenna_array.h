#pragma once

#include <gnuradio/robustdoa/api.h>
#include <gnuradio/robustdoa/measured_response.h>

#include <array>
#include <memory>
#include <utility>
#include <vector>

namespace gr::robustdoa
{

constexpr double speed_of_light_m_per_s = 299792458.0;
constexpr int max_elements = 64;

//! x forward, y left, z up, in metres.
using position = std::array<double, 3>;

//! The lowest and highest azimuth of a search, in degrees clockwise from +x.
using sector = std::pair<double, double>;

/*!
 * \brief Where the antennas are. Element m answers a wave from azimuth az with
 * exp(+j 2 pi (x_m cos az - y_m sin az) / wavelength).
 *
 * Wrong arguments throw std::invalid_argument.
 */
class ROBUSTDOA_API antenna_array
{
public:
    explicit antenna_array(std::vector<position> positions_m);

    //! A line along y, channel 0 leftmost.
    static antenna_array linear(int elements, double spacing_m);

    //! A ring with channel 0 forward and the rest clockwise, as a KrakenSDR is wired.
    static antenna_array circular(int elements, double radius_m);

    //! The same positions, with antennas that respond as measured.
    antenna_array with_response(measured_response measured) const;

    //! Null if the antennas are taken for plane-wave sensors.
    const measured_response* measured() const { return d_measured.get(); }

    //! The response to each wave in turn, one value an element, with phases relative to the origin.
    std::vector<std::complex<double>> steering(const std::vector<double>& azimuths_deg,
                                               const std::vector<double>& elevations_deg,
                                               double frequency_hz) const;

    int elements() const { return static_cast<int>(d_positions_m.size()); }
    const std::vector<position>& positions_m() const { return d_positions_m; }

    //! Whether the elements lie on a line, seen from above, and so cannot tell front from back.
    bool is_linear() const { return d_is_linear; }

    //! Whether they are all at one height, and so cannot tell above from below.
    bool is_level() const { return d_is_level; }

    //! The greatest horizontal distance between two elements.
    double aperture_m() const { return d_aperture_m; }

    //! The half-plane ahead of a line; the full circle for any other array.
    sector default_sector_deg() const { return d_default_sector_deg; }

private:
    std::vector<position> d_positions_m;
    std::shared_ptr<const measured_response> d_measured;
    bool d_is_linear = false;
    bool d_is_level = true;
    double d_aperture_m = 0;
    sector d_default_sector_deg{ 0, 360 };
};

} // namespace gr::robustdoa
