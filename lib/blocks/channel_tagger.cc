#include "channel_tagger.h"

#include "pmt_values.h"

#include <gnuradio/robustdoa/channel_stages.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::robustdoa
{
namespace
{

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

//! 0 for what a uint64 cannot hold, NaN included.
pmt::pmt_t as_count(double value)
{
    return pmt::from_uint64(value >= 0 && value < 0x1p64 ? static_cast<std::uint64_t>(value) : 0);
}

} // namespace

channel_tagger::channel_tagger(double sample_rate_hz, int decimation, int taps)
    : d_keys{ pmt::mp("rx_gap"), pmt::mp("rx_rate"), pmt::mp("rx_time"), pmt::mp("rx_freq") },
      d_settled_key(pmt::mp(channel_gate::tag_key)), d_decimation(decimation), d_delay(taps / 2),
      d_rate_hz(sample_rate_hz), d_clock(sample_rate_hz)
{
}

void channel_tagger::restart(std::uint64_t offset)
{
    d_clock = stream_clock(d_rate_hz);
    d_last_gap.reset();
    d_outage = outage{ offset, next_output(offset + 2 * d_delay), 0, true };
}

std::optional<int> channel_tagger::rank(const pmt::pmt_t& key) const
{
    const auto found = std::find(d_keys.begin(), d_keys.end(), key);
    return found == d_keys.end() ? std::nullopt : std::optional<int>(found - d_keys.begin());
}

bool channel_tagger::follow(const tag_t& tag)
{
    settle_before(tag.offset);
    if (tag.key == d_keys[time]) {
        return follow_time(tag);
    }
    const double number = finite_number(tag.value).value_or(0);
    if (tag.key == d_keys[gap]) {
        d_clock.skip(tag.offset, number);
        d_last_gap = tag.offset;
        interrupt(tag.offset, number > 0 ? number : unknown);
    } else if (number <= 0) {
        return false;
    } else if (tag.key == d_keys[rate]) {
        d_rate_hz = number;
        if (d_clock.set_rate(tag.offset, number)) {
            interrupt(tag.offset, unknown);
        }
    } else if (std::exchange(d_tagged_hz, number) != number) {
        set_center_hz(tag.offset, number);
    }
    return true;
}

bool channel_tagger::follow_time(const tag_t& tag)
{
    const bool split = pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2;
    const auto whole_s = finite_number(split ? pmt::tuple_ref(tag.value, 0) : tag.value);
    const auto fraction_s = split ? finite_number(pmt::tuple_ref(tag.value, 1)) : 0.0;
    if (!whole_s || !fraction_s) {
        return false;
    }
    if (d_clock.set_time(tag.offset, { *whole_s, *fraction_s }) && d_last_gap != tag.offset) {
        interrupt(tag.offset, unknown);
    }
    return true;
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
    if (center_hz != d_center_hz) {
        interrupt(offset);
        d_center_hz = center_hz;
    }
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
        add(d_outage->start, d_settled_key, pmt::PMT_F);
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
    add(end, d_settled_key, pmt::PMT_T);
    if (!is_first) {
        add(end, d_keys[gap], as_count(std::round((end - start + lost) / d_decimation)));
    }
    add(end, d_keys[rate], pmt::from_double(d_rate_hz / d_decimation));
    if (const auto at = d_clock.time_at(end - d_delay)) {
        const double whole_s = std::floor(at->whole_s);
        const double rest_s = at->whole_s - whole_s + at->fraction_s;
        const double carry_s = std::floor(rest_s);
        add(end,
            d_keys[time],
            pmt::make_tuple(as_count(whole_s + carry_s), pmt::from_double(rest_s - carry_s)));
    }
    if (d_center_hz) {
        add(end, d_keys[frequency], pmt::from_double(*d_center_hz + d_offset_hz));
    }
}

void channel_tagger::add(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    tag_t& tag = d_made.emplace_back();
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
}

std::uint64_t channel_tagger::next_output(std::uint64_t offset) const
{
    return (offset + d_decimation - 1) / d_decimation * d_decimation;
}

} // namespace gr::robustdoa
