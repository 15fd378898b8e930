#include "stream_clock.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::robustdoa
{

bool stream_clock::set_rate(std::uint64_t offset, double rate_hz)
{
    const bool changed = d_rate_hz && *d_rate_hz != rate_hz;
    if (changed) {
        d_anchor = time_at(offset);
        d_anchor_offset = offset;
    }
    d_rate_hz = rate_hz;
    return changed;
}

bool stream_clock::set_time(std::uint64_t offset, timestamp time)
{
    const auto expected = time_at(offset);
    d_anchor = time;
    d_anchor_offset = offset;
    if (!expected || !d_rate_hz) {
        return true;
    }
    const double jump_s =
        (time.whole_s - expected->whole_s) + (time.fraction_s - expected->fraction_s);
    // The source may have kept its time in one double, which can round by over half a sample.
    const double rounding_s = std::numeric_limits<double>::epsilon() * std::abs(time.whole_s);
    return std::abs(jump_s) > std::max(0.5 / *d_rate_hz, rounding_s);
}

void stream_clock::skip(std::uint64_t offset, double lost)
{
    d_anchor = time_at(offset);
    d_anchor_offset = offset;
    if (d_anchor && d_rate_hz && lost > 0) {
        d_anchor->fraction_s += lost / *d_rate_hz;
    } else {
        d_anchor.reset();
    }
}

std::optional<timestamp> stream_clock::time_at(std::uint64_t offset) const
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
