#pragma once

#include "stream_clock.h"

#include <gnuradio/tags.h>

#include <array>
#include <vector>

namespace gr::robustdoa
{

/*!
 * Works out the tags of a filtered, decimated stream from those of its input.
 *
 * Output k of the filter is made of inputs k decimation - (taps - 1) to k decimation. Those that
 * span a retune or a gap are marked for the channel_gate to drop, and the next is tagged afresh.
 * Offsets count input samples; those of the tags made are multiples of the decimation.
 */
class channel_tagger
{
public:
    channel_tagger(double sample_rate_hz, int decimation, int taps);

    //! Begins a stream, whose time is unknown.
    void restart(std::uint64_t offset);

    //! The place of \p key in the order that one sample's tags are followed in, if it is followed.
    std::optional<int> rank(const pmt::pmt_t& key) const;

    //! Takes each tag that has a rank, once and in order. \return false if it is malformed
    bool follow(const tag_t& tag);

    void set_offset_hz(std::uint64_t offset, double offset_hz);
    void set_center_hz(std::uint64_t offset, double center_hz);

    //! The tags that are certain once all inputs before \p end have been seen.
    std::vector<tag_t> take_tags(std::uint64_t end);

    //! Where a tag that is merely passed on belongs, given the filter's delay.
    std::uint64_t delayed(std::uint64_t offset) const;

    double rate_hz() const { return d_rate_hz; }
    double offset_hz() const { return d_offset_hz; }
    bool knows_frequency() const { return d_center_hz.has_value(); }

private:
    enum kind { gap, rate, time, frequency };

    //! A run of outputs to drop.
    struct outage {
        std::uint64_t start;
        std::uint64_t end;
        double lost;   //!< input samples; NaN if unknown
        bool is_first; //!< nothing came before it, so it is no gap
    };

    bool follow_time(const tag_t& tag);
    void interrupt(std::uint64_t offset, double lost = 0);
    void settle_before(std::uint64_t offset);
    void add(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value);
    std::uint64_t next_output(std::uint64_t offset) const;

    const std::array<pmt::pmt_t, 4> d_keys;
    const pmt::pmt_t d_settled_key;
    const int d_decimation;
    const int d_delay;
    double d_rate_hz;
    double d_offset_hz = 0;
    std::optional<double> d_center_hz;
    std::optional<double> d_tagged_hz;
    stream_clock d_clock;
    std::optional<std::uint64_t> d_last_gap;
    std::optional<outage> d_outage;
    std::vector<tag_t> d_made;
};

} // namespace gr::robustdoa
