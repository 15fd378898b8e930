#pragma once

#include "estimator_settings.h"
#include "stream_clock.h"

#include <gnuradio/logger.h>
#include <pmt/pmt.h>

#include <array>
#include <queue>
#include <vector>

namespace gr::robustdoa
{

//! Reads rx_freq, rx_rate, rx_time and rx_gap on every channel, and finds where the stream breaks.
class tag_follower
{
public:
    tag_follower(estimator_settings& settings,
                 std::optional<double> sample_rate_hz,
                 gr::logger_ptr logger);

    //! Queues a tag, unless it is of some other kind.
    void add(int channel, std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value);

    //! Follows the queued tags before \p end up to the first retune or gap, and gives its offset.
    std::optional<std::uint64_t> next_break(std::uint64_t end);

    //! Takes up what callbacks and commands have set. \return whether the frequency is new
    bool follow_settings();

    //! The settings in force after the tags followed so far.
    const tuning_ptr& current_tuning() const { return d_tuning; }

    //! Seconds, on the lowest channel that knows, for a sample since the last break.
    std::optional<double> time_at(std::uint64_t offset) const;

private:
    //! In the order that tags on one sample are followed: rx_time has the last word on the time.
    enum kind : std::uint8_t { gap, rate, time, frequency, kinds };

    struct queued_tag {
        std::uint64_t offset;
        kind key;
        int channel;
        pmt::pmt_t value;

        //! Whether this one is followed later.
        bool operator<(const queued_tag& other) const;
    };

    struct channel_state {
        stream_clock clock;
        std::optional<double> frequency_hz;
    };

    //! \return whether the stream breaks at this tag
    bool follow(const queued_tag& tag);
    bool retune(channel_state& channel, double frequency_hz);

    estimator_settings* d_settings;
    gr::logger_ptr d_logger;
    tuning_ptr d_tuning;
    std::array<pmt::pmt_t, kinds> d_keys;
    std::array<bool, kinds> d_warned{};
    std::vector<channel_state> d_channels;
    std::priority_queue<queued_tag> d_queue;
};

} // namespace gr::robustdoa
