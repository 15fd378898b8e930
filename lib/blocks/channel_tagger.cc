#include "channel_tagger.h"

#include "pmt_values.h"

#include <gnuradio/robustdoa/channel_stages.h>

#include <limits>
#include <utility>

namespace gr::robustdoa
{

channel_tagger::channel_tagger(double sample_rate_hz,
                               int decimation,
                               int taps,
                               gr::logger_ptr logger)
    : d_design_rate_hz(sample_rate_hz), d_decimation(decimation), d_delay(taps / 2),
      d_logger(std::move(logger)), d_input(std::nullopt, sample_rate_hz, d_logger)
{
}

void channel_tagger::restart(std::uint64_t offset)
{
    d_input = tag_reader(d_input.frequency_hz(), d_input.rate_hz(), d_logger);
    d_outage = outage{ offset, next_output(offset + 2 * d_delay), 0, true };
}

void channel_tagger::follow(std::uint64_t offset)
{
    settle_before(offset); // while the reader still tells of the samples before
    if (const auto found = d_input.next_break(offset + 1)) {
        const bool is_counted = found->lost ? *found->lost > 0 : !found->retimed;
        interrupt(offset,
                  is_counted && !found->rate_changed ? static_cast<double>(found->lost.value_or(0))
                                                     : std::numeric_limits<double>::quiet_NaN());
    }
}

void channel_tagger::set_offset_hz(std::uint64_t offset, double offset_hz)
{
    if (offset_hz != d_offset_hz) {
        interrupt(offset);
        d_offset_hz = offset_hz;
    }
}

void channel_tagger::set_center_hz(std::uint64_t offset, double center_hz)
{
    if (center_hz != d_input.frequency_hz()) {
        interrupt(offset);
        d_input.set_frequency_hz(center_hz);
    }
}

void channel_tagger::set_filter(std::uint64_t offset, int decimation, int taps)
{
    interrupt(offset); // shuts the gate at the old filter's output
    d_decimation = decimation;
    d_delay = taps / 2;
    interrupt(offset); // and opens it once the new one has settled
}

std::vector<tag_t> channel_tagger::take_tags(std::uint64_t end)
{
    settle_before(end);
    return std::exchange(d_made, {});
}

std::uint64_t channel_tagger::delayed(std::uint64_t offset) const
{
    return (offset + d_delay + d_decimation / 2) / d_decimation * d_decimation;
}

void channel_tagger::interrupt(std::uint64_t offset, double lost)
{
    settle_before(offset);
    if (!d_outage) {
        d_outage = outage{ next_output(offset), 0, 0, false };
        add(d_outage->start, channel_gate::tag_key, pmt::PMT_F);
    }
    d_outage->end = next_output(offset + 2 * d_delay);
    d_outage->lost += lost;
}

void channel_tagger::settle_before(std::uint64_t offset)
{
    if (!d_outage || d_outage->end >= offset) {
        return;
    }
    const auto [start, end, lost, is_first] = *d_outage;
    d_outage.reset();
    add(end, channel_gate::tag_key, pmt::PMT_T);
    if (!is_first) {
        add(end, "rx_gap", pmt::from_uint64(as_count((end - start + lost) / d_decimation)));
    }
    add(end, "rx_rate", pmt::from_double(rate_hz() / d_decimation));
    if (const auto at = d_input.time_at(end - d_delay)) {
        const double whole_s = std::floor(at->whole_s);
        const double rest_s = at->whole_s - whole_s + at->fraction_s;
        const double carry_s = std::floor(rest_s);
        add(end,
            "rx_time",
            pmt::make_tuple(pmt::from_uint64(as_count(whole_s + carry_s)),
                            pmt::from_double(rest_s - carry_s)));
    }
    if (const auto center_hz = d_input.frequency_hz()) {
        add(end, "rx_freq", pmt::from_double(*center_hz + d_offset_hz));
    }
}

void channel_tagger::add(std::uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    tag_t& tag = d_made.emplace_back();
    tag.offset = offset;
    tag.key = pmt::mp(key);
    tag.value = value;
}

std::uint64_t channel_tagger::next_output(std::uint64_t offset) const
{
    return (offset + d_decimation - 1) / d_decimation * d_decimation;
}

} // namespace gr::robustdoa
