#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/robustdoa/api.h>
#include <gnuradio/tags.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>

namespace gr::robustdoa
{

//! Split as in an rx_time tag, since one double cannot count samples since 1970.
struct timestamp {
    double whole_s;
    double fraction_s;
};

//! A sample that does not continue the one before it.
struct stream_break {
    std::uint64_t offset = 0;
    //! Set by an rx_gap, or by a jump in rx_time as after an overflow: how many, or 0 if unknown.
    std::optional<std::uint64_t> lost;
    bool retuned = false;
    bool rate_changed = false;
    //! It has an rx_time that the count of samples does not lead to, the first one included.
    bool retimed = false;
};

/*!
 * \brief Reads the rx_freq, rx_rate, rx_time and rx_gap tags of coherent streams, for any block.
 *
 * A tag on one channel is enough, and the lowest channel's value stands. A malformed rx_gap counts
 * as 0; other malformed tags are ignored, and the first of each kind is logged. Make a new reader
 * in start(), since GNU Radio then counts samples from zero again.
 */
class ROBUSTDOA_API tag_reader
{
public:
    //! The frequency and the rate hold until tags give others.
    tag_reader(std::optional<double> frequency_hz,
               std::optional<double> rate_hz,
               gr::logger_ptr logger);

    //! Whether \p key is one of the four.
    static bool reads(const pmt::pmt_t& key);

    //! Queues a tag, in any order. \return false if it is of some other kind
    bool add(int channel, const tag_t& tag);

    //! Follows the queued tags before \p end up to the first break. All of those must be queued.
    std::optional<stream_break> next_break(std::uint64_t end);

    //! What a user has set. It holds until rx_freq next changes.
    void set_frequency_hz(double frequency_hz) { d_frequency_hz = frequency_hz; }

    std::optional<double> frequency_hz() const { return d_frequency_hz; }
    std::optional<double> rate_hz() const { return d_rate_hz; }

    //! Of a sample since the last break.
    std::optional<timestamp> time_at(std::uint64_t offset) const;

private:
    enum kind : std::uint8_t { gap, rate, time, frequency, kinds };

    //! One sample's tags of one kind, by channel.
    using values = std::map<int, pmt::pmt_t>;

    static const std::array<pmt::pmt_t, kinds>& keys();

    stream_break follow(std::uint64_t offset, const std::array<values, kinds>& tags);
    void follow_time(timestamp stated, stream_break& found);
    bool follow_frequency(const values& tags);
    void skip(std::uint64_t offset, std::uint64_t lost);

    gr::logger_ptr d_logger;
    std::map<std::uint64_t, std::array<values, kinds>> d_queue;
    std::array<bool, kinds> d_warned{};
    std::map<int, double> d_tagged_hz; //!< by channel, since each may be retuned at its own sample
    std::optional<double> d_frequency_hz;
    std::optional<double> d_rate_hz;
    std::optional<timestamp> d_anchor;
    std::uint64_t d_anchor_offset = 0;
};

} // namespace gr::robustdoa
