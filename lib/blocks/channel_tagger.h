#pragma once

#include <gnuradio/robustdoa/tag_reader.h>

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
    channel_tagger(double sample_rate_hz, int decimation, int taps, gr::logger_ptr logger);

    //! Begins a stream, whose time is unknown.
    void restart(std::uint64_t offset);

    //! Queues one of the input's tags. \return false if it is merely to be passed on
    bool add_input(int channel, const tag_t& tag) { return d_input.add(channel, tag); }

    //! Follows the tags of the sample at \p offset. Call it for each such sample, in order.
    void follow(std::uint64_t offset);

    void set_offset_hz(std::uint64_t offset, double offset_hz);
    void set_center_hz(std::uint64_t offset, double center_hz);
    //! \p offset must be that of an output of the filter until then.
    void set_filter(std::uint64_t offset, int decimation, int taps);

    //! The tags that are certain once all inputs before \p end have been seen.
    std::vector<tag_t> take_tags(std::uint64_t end);

    //! Where a tag that is merely passed on belongs, given the filter's delay.
    std::uint64_t delayed(std::uint64_t offset) const;

    double rate_hz() const { return d_input.rate_hz().value_or(d_design_rate_hz); }
    double offset_hz() const { return d_offset_hz; }
    int decimation() const { return d_decimation; }
    std::optional<double> center_hz() const { return d_input.frequency_hz(); }

private:
    //! A run of outputs to drop.
    struct outage {
        std::uint64_t start;
        std::uint64_t end;
        double lost;   //!< input samples; NaN if unknown
        bool is_first; //!< nothing came before it, so it is no gap
    };

    void interrupt(std::uint64_t offset, double lost = 0);
    void settle_before(std::uint64_t offset);
    void add(std::uint64_t offset, const char* key, const pmt::pmt_t& value);
    std::uint64_t next_output(std::uint64_t offset) const;

    const double d_design_rate_hz;
    int d_decimation;
    int d_delay;
    const gr::logger_ptr d_logger;
    double d_offset_hz = 0;
    tag_reader d_input;
    std::optional<outage> d_outage;
    std::vector<tag_t> d_made;
};

} // namespace gr::robustdoa
