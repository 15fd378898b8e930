#pragma once

#include "estimator_settings.h"

#include <gnuradio/robustdoa/tag_reader.h>

namespace gr::robustdoa
{

//! Keeps the estimator's settings and a tag_reader in step.
class tag_follower
{
public:
    tag_follower(estimator_settings& settings,
                 std::optional<double> sample_rate_hz,
                 gr::logger_ptr logger);

    //! Queues a tag, unless it is of some other kind.
    void add(int channel, const tag_t& tag) { d_reader.add(channel, tag); }

    //! Follows the queued tags before \p end up to the first retune or gap, and gives its offset.
    std::optional<std::uint64_t> next_break(std::uint64_t end);

    //! Takes up what callbacks and commands have set. \return whether the frequency is new
    bool follow_settings();

    //! The settings in force after the tags followed so far.
    const tuning_ptr& current_tuning() const { return d_tuning; }

    std::optional<double> rate_hz() const { return d_reader.rate_hz(); }

    //! Seconds, for a sample since the last break.
    std::optional<double> time_at(std::uint64_t offset) const;

private:
    estimator_settings* d_settings;
    gr::logger_ptr d_logger;
    tuning_ptr d_tuning;
    tag_reader d_reader;
    bool d_warned = false;
};

} // namespace gr::robustdoa
