#pragma once

#include <optional>
#include <vector>

namespace gr::robustdoa
{

//! The low-pass filter and the decimation that leave one channel of a band.
struct channel_design {
    /*!
     * \param wanted_decimation unset: the most that the bandwidth allows
     * Throws std::invalid_argument for a bandwidth or a decimation out of range.
     */
    channel_design(double sample_rate_hz,
                   double bandwidth_hz,
                   std::optional<int> wanted_decimation);

    int decimation;
    std::vector<float> taps; //!< symmetric, odd in number, and of sum 1
};

} // namespace gr::robustdoa
