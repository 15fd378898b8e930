#include "tag_follower.h"

#include "core/require.h"
#include "pmt_values.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace gr::robustdoa
{

namespace
{

double read_positive(const pmt::pmt_t& value)
{
    const double number = finite_number(value).value_or(0);
    require(number > 0, "it must be a positive number");
    return number;
}

timestamp read_time(const pmt::pmt_t& value)
{
    std::optional<double> whole_s = finite_number(value);
    std::optional<double> fraction_s = 0;
    if (pmt::is_tuple(value) && pmt::length(value) == 2) {
        whole_s = finite_number(pmt::tuple_ref(value, 0));
        fraction_s = finite_number(pmt::tuple_ref(value, 1));
    }
    if (!whole_s || !fraction_s) {
        throw std::invalid_argument("it must be a tuple of whole seconds and their fraction");
    }
    return { *whole_s, *fraction_s };
}

} // namespace

bool tag_follower::queued_tag::operator<(const queued_tag& other) const
{
    // Channel 0 comes last, so its frequency stands if the channels disagree.
    return std::tie(offset, key, other.channel) > std::tie(other.offset, other.key, channel);
}

tag_follower::tag_follower(estimator_settings& settings,
                           std::optional<double> sample_rate_hz,
                           gr::logger_ptr logger)
    : d_settings(&settings), d_logger(std::move(logger)),
      d_tuning(settings.current()), d_keys{ pmt::mp("rx_gap"),
                                            pmt::mp("rx_rate"),
                                            pmt::mp("rx_time"),
                                            pmt::mp("rx_freq") },
      d_channels(settings.array().elements(), { stream_clock(sample_rate_hz), std::nullopt })
{
}

void tag_follower::add(int channel,
                       std::uint64_t offset,
                       const pmt::pmt_t& key,
                       const pmt::pmt_t& value)
{
    const auto index = std::find(d_keys.begin(), d_keys.end(), key) - d_keys.begin();
    if (index < kinds) {
        d_queue.push({ offset, static_cast<kind>(index), channel, value });
    }
}

std::optional<std::uint64_t> tag_follower::next_break(std::uint64_t end)
{
    while (!d_queue.empty() && d_queue.top().offset < end) {
        const queued_tag tag = d_queue.top();
        d_queue.pop();
        try {
            if (follow(tag)) {
                return tag.offset;
            }
        } catch (const std::invalid_argument& error) {
            if (!std::exchange(d_warned[tag.key], true)) {
                d_logger->warn("ignoring the tag {} = {} at sample {}, and any like it: {}",
                               pmt::symbol_to_string(d_keys[tag.key]),
                               excerpt(tag.value),
                               tag.offset,
                               error.what());
            }
        }
    }
    return std::nullopt;
}

bool tag_follower::follow(const queued_tag& tag)
{
    channel_state& channel = d_channels[tag.channel];
    switch (tag.key) {
    case gap:
        channel.clock.skip(tag.offset, finite_number(tag.value).value_or(0));
        return true;
    case rate:
        return channel.clock.set_rate(tag.offset, read_positive(tag.value));
    case time:
        return channel.clock.set_time(tag.offset, read_time(tag.value));
    default:
        return retune(channel, read_positive(tag.value));
    }
}

bool tag_follower::retune(channel_state& channel, double frequency_hz)
{
    if (channel.frequency_hz == frequency_hz) {
        return false;
    }
    const bool moved = channel.frequency_hz || frequency_hz != d_tuning->frequency_hz;
    d_tuning = d_settings->change({ frequency_hz, std::nullopt });
    channel.frequency_hz = frequency_hz;
    return moved;
}

bool tag_follower::follow_settings()
{
    const double before_hz = d_tuning->frequency_hz;
    d_tuning = d_settings->current();
    return d_tuning->frequency_hz != before_hz;
}

std::optional<double> tag_follower::time_at(std::uint64_t offset) const
{
    for (const channel_state& channel : d_channels) {
        if (const auto known = channel.clock.time_at(offset)) {
            return known->whole_s + known->fraction_s;
        }
    }
    return std::nullopt;
}

} // namespace gr::robustdoa
