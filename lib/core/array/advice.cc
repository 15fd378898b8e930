#include "core/array/advice.h"

#include "core/algebra/angles.h"
#include "core/array/geometry.h"
#include "core/require.h"

#include <algorithm>
#include <complex>
#include <iomanip>
#include <optional>

namespace gr::robustdoa
{
namespace
{

using point = std::complex<double>;

//! Below this many wavelengths, a few degrees of phase error move a bearing by tens of degrees.
constexpr double least_aperture = 0.1;

//! Two directions whose responses share this much of their power cannot be told apart in practice.
constexpr double twin_likeness = 0.95;

//! A half-wave line confuses only its two ends, and is the norm; so is one a touch wider.
constexpr double leeway = 1.02;

/*!
 * The lowest wavenumber at which two distinct directions in the sector give the same response.
 *
 * Their likeness depends only on the wavenumber times the chord between their unit vectors. So for
 * each direction of the chord, walk outward to the first grating lobe, and divide its distance by
 * the longest such chord that the sector holds.
 */
std::optional<double> first_ambiguity(const antenna_array& array, sector sector_deg)
{
    const double step = 0.2 / array.aperture_m();
    const int steps = 40 * array.elements() + 200;
    const double width = radians(sector_deg.second - sector_deg.first);
    // A line's lobes are ridges, so a few chords find them; other arrays' are spots.
    const int chords = array.is_linear() ? 90 : 360;
    std::optional<double> lowest;
    std::vector<point> turns(array.elements());
    std::vector<point> phasors(array.elements());
    for (int chord = 1; chord < chords; ++chord) {
        const double from_edge = width * std::min(chord, chords - chord) / chords;
        const double longest = 2 * std::sin(std::min(from_edge, pi / 2));
        const double middle = radians(sector_deg.first) + width * chord / chords;
        for (int m = 0; m < array.elements(); ++m) {
            const position& at = array.positions_m()[m];
            turns[m] =
                std::polar(1.0, step * (at[0] * std::sin(middle) + at[1] * std::cos(middle)));
            phasors[m] = 1;
        }
        bool left_main_lobe = false;
        double last = 1;
        for (int i = 1; i <= steps && (!lowest || (i - 1) * step < *lowest * longest); ++i) {
            point sum = 0;
            for (int m = 0; m < array.elements(); ++m) {
                sum += phasors[m] *= turns[m];
            }
            const double likeness = std::norm(sum) / (array.elements() * array.elements());
            if (left_main_lobe && last > twin_likeness && likeness < last) {
                lowest = (i - 1) * step / longest;
                break;
            }
            left_main_lobe = left_main_lobe || likeness > last;
            last = likeness;
        }
    }
    return lowest;
}

//! That search takes a millisecond, and gives the same at every frequency.
std::optional<double> known_ambiguity(const antenna_array& array, sector sector_deg)
{
    thread_local std::pair<std::vector<position>, sector> asked;
    thread_local std::optional<double> answer;
    if (asked.first != array.positions_m() || asked.second != sector_deg) {
        answer = first_ambiguity(array, sector_deg);
        asked = { array.positions_m(), sector_deg };
    }
    return answer;
}

std::string megahertz(double frequency_hz)
{
    return concatenate(std::setprecision(frequency_hz < 1e10 ? 4 : 6), frequency_hz / 1e6, " MHz");
}

//! Over this share of the frequency, a field solver's coupling changes by under a sixth.
constexpr double measured_reach = 0.02;

std::string response_advice(const antenna_array& array, double frequency_hz)
{
    if (!array.measured()) {
        return "";
    }
    const double lowest_hz = array.measured()->frequencies_hz.front();
    const double highest_hz = array.measured()->frequencies_hz.back();
    if (std::abs(frequency_hz / std::clamp(frequency_hz, lowest_hz, highest_hz) - 1) <=
        measured_reach) {
        return "";
    }
    return concatenate(
        "the array is tuned to ",
        megahertz(frequency_hz),
        ": its response was learned at ",
        megahertz(lowest_hz),
        highest_hz > lowest_hz ? " to " + megahertz(highest_hz) : "",
        ", and may mislead elsewhere. Learn it at this frequency too, or leave it out");
}

} // namespace

void require_elevation(const antenna_array& array)
{
    require(!is_straight(array.positions_m()),
            "a line sees only the angle from its own axis, and so cannot tell elevation from "
            "azimuth; use a ring or a panel, or leave elevation off");
    require(!array.measured(),
            "this array's response was learned on the horizon alone, and says nothing of "
            "elevation; use the array without its response, or leave elevation off");
}

std::string geometry_advice(const antenna_array& array, double frequency_hz, sector sector_deg)
{
    // A line's mirror image is no fault of its spacing, so judge it on one side.
    const bool both_sides = array.is_linear() && sector_deg.second - sector_deg.first > 180;
    const std::optional<double> wavenumber =
        known_ambiguity(array, both_sides ? array.default_sector_deg() : sector_deg);
    const double lowest_hz = least_aperture * speed_of_light_m_per_s / array.aperture_m();
    const double highest_hz = wavenumber.value_or(0) * speed_of_light_m_per_s / (2 * pi);
    const bool too_small = frequency_hz < lowest_hz;
    if (!too_small && (!wavenumber || frequency_hz <= leeway * highest_hz)) {
        return response_advice(array, frequency_hz);
    }
    return concatenate(std::setprecision(3),
                       "the array is ",
                       array.aperture_m(),
                       " m across, ",
                       array.aperture_m() * frequency_hz / speed_of_light_m_per_s,
                       " wavelengths at ",
                       megahertz(frequency_hz),
                       too_small ? ": its aperture is too small for useful bearings"
                                 : ": its spacing makes bearings ambiguous",
                       ". Its usable band in this sector is ",
                       megahertz(lowest_hz),
                       wavenumber ? " to " + megahertz(highest_hz) : " and up",
                       ". Check that lengths are in metres and the frequency in Hz, or ",
                       too_small ? "spread the elements"
                                 : "bring the elements closer or narrow the sector");
}

} // namespace gr::robustdoa
