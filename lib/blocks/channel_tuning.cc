#include "channel_tuning.h"

#include "core/band/channel_design.h"
#include "core/require.h"
#include "pmt_values.h"

namespace gr::robustdoa
{

channel_change read_channel_command(const pmt::pmt_t& message)
{
    channel_change change;
    for (const auto& [key, value] : command_entries(message)) {
        const bool is_frequency = key == "frequency_hz" || key == "freq";
        if (is_frequency || key == "offset_hz" || key == "bandwidth_hz") {
            auto& other = key == "offset_hz" ? change.offset_hz : change.bandwidth_hz;
            auto& field = is_frequency ? change.frequency_hz : other;
            field = finite_number(value);
            require(field.has_value(), key, " must be a finite number");
        }
    }
    require(change.frequency_hz || change.offset_hz || change.bandwidth_hz,
            "send a pair or a dictionary with frequency_hz, offset_hz or bandwidth_hz");
    require(!change.frequency_hz || !change.offset_hz, "send frequency_hz or offset_hz, not both");
    return change;
}

channel_tuning channel_tuning::with(std::optional<double> new_offset_hz,
                                    std::optional<double> new_bandwidth_hz) const
{
    channel_tuning next = *this;
    if (new_bandwidth_hz && (*new_bandwidth_hz != bandwidth_hz || bandwidth_hz == 0)) {
        const channel_design filter(sample_rate_hz, *new_bandwidth_hz, fixed_decimation);
        next.bandwidth_hz = *new_bandwidth_hz;
        next.decimation = filter.decimation;
        next.taps = static_cast<int>(filter.taps.size());
        next.design = pmt::cons(pmt::from_long(filter.decimation),
                                pmt::init_f32vector(filter.taps.size(), filter.taps));
    }
    next.offset_hz = new_offset_hz.value_or(offset_hz);
    require(std::isfinite(next.offset_hz), "offset_hz must be finite, not ", next.offset_hz);
    const double farthest_hz = (sample_rate_hz - next.bandwidth_hz) / 2;
    require(next.bandwidth_hz == 0 || std::abs(next.offset_hz) <= farthest_hz,
            "offset_hz is ",
            next.offset_hz,
            ", but at this sample rate and bandwidth it reaches only ",
            farthest_hz,
            " Hz either way; retune the radio");
    return next;
}

} // namespace gr::robustdoa
