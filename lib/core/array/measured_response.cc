#include "core/array/measured_response.h"

#include "core/algebra/angles.h"
#include "core/require.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! 120 dB either way: beyond any antenna, and still safe to square in a float.
constexpr double greatest_gain = 1e6;

//! One frequency's part of a table, as a column.
template <typename Value>
auto at_frequency(const std::vector<Value>& table,
                  const std::vector<double>& frequencies_hz,
                  double frequency_hz)
{
    const auto count = static_cast<Eigen::Index>(frequencies_hz.size());
    const Eigen::Map<const Eigen::MatrixX<Value>> columns(
        table.data(), static_cast<Eigen::Index>(table.size()) / count, count);
    const Eigen::Index above =
        std::lower_bound(frequencies_hz.begin(), frequencies_hz.end() - 1, frequency_hz) -
        frequencies_hz.begin();
    const Eigen::Index below = std::max<Eigen::Index>(above - 1, 0);
    const double span_hz = frequencies_hz[above] - frequencies_hz[below];
    const double share =
        span_hz > 0 ? std::min((frequency_hz - frequencies_hz[below]) / span_hz, 1.0) : 0;
    return Eigen::VectorX<Value>((1 - share) * columns.col(below) + share * columns.col(above));
}

} // namespace

void measured_response::validate(int elements) const
{
    const auto is_size = [](double value) { return value >= 0 && std::isfinite(value); };
    require(!frequencies_hz.empty() &&
                std::all_of(frequencies_hz.begin(), frequencies_hz.end(), is_size) &&
                std::adjacent_find(frequencies_hz.begin(),
                                   frequencies_hz.end(),
                                   std::greater_equal()) == frequencies_hz.end(),
            "a response needs one frequency or more, in ascending order");
    require(azimuths() >= least_azimuths && azimuths() <= most_azimuths,
            "a response needs ",
            least_azimuths,
            " to ",
            most_azimuths,
            " azimuths, not ",
            azimuths());
    require(errors.size() == azimuths() * frequencies_hz.size() &&
                azimuth_variances.size() == errors.size() &&
                gains.size() == errors.size() * elements,
            "a response needs an error, a variance and ",
            elements,
            " gains, one an element, for each frequency and azimuth");
    require(std::all_of(errors.begin(), errors.end(), is_size) &&
                std::all_of(azimuth_variances.begin(), azimuth_variances.end(), is_size),
            "a response's errors and variances must be finite, and not negative");
    const auto rows = static_cast<Eigen::Index>(errors.size());
    const Eigen::RowVectorXd sizes =
        Eigen::Map<const cmatrix>(gains.data(), elements, rows).colwise().norm();
    require((sizes.array() > 1 / greatest_gain && sizes.array() < greatest_gain).all(),
            "a response's gains must be finite and not all zero at any azimuth; scale them near 1");
}

measured_gains::measured_gains(const measured_response& measured, double frequency_hz)
    : d_gains(at_frequency(measured.gains, measured.frequencies_hz, frequency_hz)
                  .reshaped(Eigen::AutoSize, measured.azimuths())),
      d_errors(at_frequency(measured.errors, measured.frequencies_hz, frequency_hz)),
      d_variances(at_frequency(measured.azimuth_variances, measured.frequencies_hz, frequency_hz) *
                  std::pow(radians(1), 2))
{
}

std::pair<Eigen::Index, double> measured_gains::place(double azimuth) const
{
    // An azimuth that is not a number wraps to 0.
    const double steps = wrap_deg(degrees(azimuth)) / 360 * static_cast<double>(d_errors.size());
    const auto row = static_cast<Eigen::Index>(steps);
    return { row % d_errors.size(), steps - static_cast<double>(row) };
}

double measured_gains::between(const Eigen::VectorXd& values, double azimuth) const
{
    const auto [row, share] = place(azimuth);
    return (1 - share) * values[row] + share * values[(row + 1) % values.size()];
}

// Catmull and Rom's spline, whose slope is continuous.
void measured_gains::evaluate(double azimuth, complex* gains, complex* slopes) const
{
    const auto [row, t] = place(azimuth);
    const Eigen::Index rows = d_gains.cols();
    const double rate = static_cast<double>(rows) / (2 * pi);
    for (Eigen::Index m = 0; m < d_gains.rows(); ++m) {
        const complex here = d_gains(m, row);
        const complex next = d_gains(m, (row + 1) % rows);
        const complex leaving = (next - d_gains(m, (row + rows - 1) % rows)) / 2.0;
        const complex arriving = (d_gains(m, (row + 2) % rows) - here) / 2.0;
        const complex cubic = leaving + arriving - 2.0 * (next - here);
        const complex square = next - here - leaving - cubic;
        gains[m] = here + t * (leaving + t * (square + t * cubic));
        slopes[m] = rate * (leaving + t * (2.0 * square + 3 * t * cubic));
    }
}

} // namespace gr::robustdoa
