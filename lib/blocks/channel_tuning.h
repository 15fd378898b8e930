#pragma once

#include <pmt/pmt.h>

#include <optional>

namespace gr::robustdoa
{

//! What is asked of a channel_mixer. What is unset stays as it is.
struct channel_change {
    std::optional<double> offset_hz;
    std::optional<double> bandwidth_hz;
    std::optional<double> frequency_hz; //!< becomes an offset once the tuner's is known
};

/*!
 * Reads a (key . value) pair or a dictionary with "frequency_hz" (or "freq"), "offset_hz" and
 * "bandwidth_hz". Throws std::invalid_argument if a value is no number or no key is known.
 */
channel_change read_channel_command(const pmt::pmt_t& message);

//! Where a channel lies in the band, and how it is filtered.
struct channel_tuning {
    double sample_rate_hz;
    int decimation;
    int taps;
    std::optional<int> fixed_decimation;
    double offset_hz = 0;
    double bandwidth_hz = 0;          //!< 0 if the filters are the caller's own
    pmt::pmt_t design = pmt::PMT_NIL; //!< the value of the channel_filter's tag

    //! Throws std::invalid_argument unless the channel then lies within the band.
    channel_tuning with(std::optional<double> new_offset_hz,
                        std::optional<double> new_bandwidth_hz) const;
};

} // namespace gr::robustdoa
