#include <gnuradio/robustdoa/tag_reader.h>

#include "pmt_values.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::robustdoa
{
namespace
{

std::optional<double> read_positive(const pmt::pmt_t& value)
{
    const auto number = finite_number(value);
    return number > 0 ? number : std::nullopt;
}

std::optional<timestamp> read_time(const pmt::pmt_t& value)
{
    const bool split = pmt::is_tuple(value) && pmt::length(value) == 2;
    const auto whole_s = finite_number(split ? pmt::tuple_ref(value, 0) : value);
    const auto fraction_s = split ? finite_number(pmt::tuple_ref(value, 1)) : 0.0;
    if (!whole_s || !fraction_s || std::abs(*whole_s) + std::abs(*fraction_s) >= 0x1p64) {
        return std::nullopt;
    }
    return timestamp{ *whole_s, *fraction_s };
}

} // namespace

tag_reader::tag_reader(std::optional<double> frequency_hz,
                       std::optional<double> rate_hz,
                       gr::logger_ptr logger)
    : d_logger(std::move(logger)), d_frequency_hz(frequency_hz), d_rate_hz(rate_hz)
{
}

const std::array<pmt::pmt_t, tag_reader::kinds>& tag_reader::keys()
{
    static const std::array<pmt::pmt_t, kinds> once{
        pmt::mp("rx_gap"), pmt::mp("rx_rate"), pmt::mp("rx_time"), pmt::mp("rx_freq")
    };
    return once;
}

bool tag_reader::reads(const pmt::pmt_t& key)
{
    return std::find(keys().begin(), keys().end(), key) != keys().end();
}

bool tag_reader::add(int channel, const tag_t& tag)
{
    const auto which =
        static_cast<kind>(std::find(keys().begin(), keys().end(), tag.key) - keys().begin());
    if (which == kinds) {
        return false;
    }
    if (which == gap ||
        (which == time ? read_time(tag.value).has_value() : read_positive(tag.value).has_value())) {
        d_queue[tag.offset][which][channel] = tag.value;
    } else if (!std::exchange(d_warned[which], true)) {
        d_logger->warn("ignoring the tag {} = {} at sample {}, and any like it: it must be {}",
                       excerpt(tag.key),
                       excerpt(tag.value),
                       tag.offset,
                       which == time ? "a tuple of whole seconds and their fraction"
                                     : "a positive number");
    }
    return true;
}

std::optional<stream_break> tag_reader::next_break(std::uint64_t end)
{
    while (!d_queue.empty() && d_queue.begin()->first < end) {
        const auto sample = d_queue.extract(d_queue.begin());
        const stream_break found = follow(sample.key(), sample.mapped());
        if (found.lost || found.retuned || found.rate_changed || found.retimed) {
            return found;
        }
    }
    return std::nullopt;
}

stream_break tag_reader::follow(std::uint64_t offset, const std::array<values, kinds>& tags)
{
    const auto lowest = [&tags](kind which) {
        return tags[which].empty() ? pmt::PMT_NIL : tags[which].begin()->second;
    };
    stream_break found;
    found.offset = offset;
    if (!tags[gap].empty()) {
        found.lost = as_count(finite_number(lowest(gap)).value_or(0));
        skip(offset, *found.lost);
    }
    if (const auto rate_hz = read_positive(lowest(rate))) {
        found.rate_changed = d_rate_hz && d_rate_hz != rate_hz;
        if (found.rate_changed) {
            d_anchor = time_at(offset);
            d_anchor_offset = offset;
        }
        d_rate_hz = rate_hz;
    }
    if (const auto stated = read_time(lowest(time))) {
        follow_time(*stated, found);
    }
    found.retuned = follow_frequency(tags[frequency]);
    return found;
}

void tag_reader::skip(std::uint64_t offset, std::uint64_t lost)
{
    d_anchor = time_at(offset);
    d_anchor_offset = offset;
    if (d_anchor && d_rate_hz && lost > 0) {
        d_anchor->fraction_s += static_cast<double>(lost) / *d_rate_hz;
    } else {
        d_anchor.reset();
    }
}

void tag_reader::follow_time(timestamp stated, stream_break& found)
{
    const auto expected = time_at(found.offset);
    d_anchor = stated;
    d_anchor_offset = found.offset;
    if (!expected || !d_rate_hz) {
        found.retimed = true;
        return;
    }
    const double jump_s =
        (stated.whole_s - expected->whole_s) + (stated.fraction_s - expected->fraction_s);
    // The source may have kept its time in one double, which can round by over half a sample.
    const double rounding_s = std::numeric_limits<double>::epsilon() * std::abs(stated.whole_s);
    found.retimed = std::abs(jump_s) > std::max(0.5 / *d_rate_hz, rounding_s);
    if (found.retimed && !found.lost) {
        found.lost = as_count(jump_s * *d_rate_hz);
    }
}

bool tag_reader::follow_frequency(const values& tags)
{
    bool retuned = false;
    std::optional<double> newest_hz;
    for (const auto& [channel, value] : tags) {
        const double hz = read_positive(value).value_or(0);
        const auto [last, is_first] = d_tagged_hz.try_emplace(channel, hz);
        if (is_first || std::exchange(last->second, hz) != hz) {
            newest_hz = newest_hz.value_or(hz);
            retuned = retuned || !is_first || newest_hz != d_frequency_hz;
        }
    }
    if (newest_hz) {
        d_frequency_hz = newest_hz;
    }
    return retuned;
}

std::optional<timestamp> tag_reader::time_at(std::uint64_t offset) const
{
    if (offset == d_anchor_offset) {
        return d_anchor;
    }
    if (!d_anchor || !d_rate_hz) {
        return std::nullopt;
    }
    const auto samples = static_cast<std::int64_t>(offset - d_anchor_offset); // may be negative
    return timestamp{ d_anchor->whole_s, d_anchor->fraction_s + samples / *d_rate_hz };
}

} // namespace gr::robustdoa
