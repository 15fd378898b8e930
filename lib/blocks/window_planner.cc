#include "window_planner.h"

#include <algorithm>
#include <utility>

namespace gr::robustdoa
{

std::optional<planned_window> window_planner::next(std::uint64_t end)
{
    if (d_tags.follow_settings()) {
        d_start = d_seen;
        d_follows = false;
    }
    // Tags past this window's end wait, since they say nothing of it.
    const auto horizon = [&] { return std::min<std::uint64_t>(end, d_start + d_snapshots); };
    while (const auto offset = d_tags.next_break(horizon())) {
        d_start = *offset;
        d_follows = false;
    }
    d_seen = horizon();
    if (end < d_start + d_snapshots) {
        return std::nullopt;
    }
    planned_window whole{ d_start,
                          d_snapshots,
                          d_tags.time_at(d_start),
                          d_tags.current_tuning(),
                          d_tags.rate_hz(),
                          std::exchange(d_follows, true) };
    d_start += d_hop;
    return whole;
}

} // namespace gr::robustdoa
