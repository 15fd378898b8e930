#pragma once

#include "tag_follower.h"

namespace gr::robustdoa
{

//! An unbroken run of snapshots, and what held while it arrived.
struct planned_window {
    std::uint64_t offset = 0;
    std::size_t snapshots = 0;
    std::optional<double> time;
    tuning_ptr tuning;
    std::optional<double> rate_hz;
    bool follows = false; //!< it starts a hop after the last, with no break between
};

//! Decides where windows lie: a hop apart, starting afresh at every retune or gap.
class window_planner
{
public:
    window_planner(std::size_t snapshots, std::size_t hop, tag_follower tags)
        : d_snapshots(snapshots), d_hop(hop), d_tags(std::move(tags))
    {
    }

    tag_follower& tags() { return d_tags; }

    //! The next window, if it is whole before \p end. The tags before \p end must be queued.
    std::optional<planned_window> next(std::uint64_t end);

    //! Where the next window starts, unless the stream breaks first.
    std::uint64_t start() const { return d_start; }

    //! The first sample that next() has not yet looked at.
    std::uint64_t seen() const { return d_seen; }

private:
    std::size_t d_snapshots;
    std::size_t d_hop;
    std::uint64_t d_start = 0;
    std::uint64_t d_seen = 0;
    bool d_follows = false;
    tag_follower d_tags;
};

} // namespace gr::robustdoa
