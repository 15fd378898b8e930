#pragma once

#include <gnuradio/robustdoa/api.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::robustdoa
{

/*!
 * \brief The Channel Selector's stage before its filters: shifts all channels with one oscillator.
 *
 * Separate oscillators would take a new offset at different samples, and so turn the channels'
 * phases against each other. The tags that it writes describe the output of one symmetric,
 * decimating FIR filter a channel, followed by a channel_gate.
 */
class ROBUSTDOA_API channel_mixer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<channel_mixer>;

    /*!
     * \param channels how many streams
     * \param sample_rate_hz of the input, until an rx_rate tag gives another
     * \param decimation of the filters
     * \param taps of the filters, an odd number
     */
    static sptr make(int channels, double sample_rate_hz, int decimation, int taps);

    virtual void set_offset_hz(double offset_hz) = 0;

    //! The tuner's frequency, until rx_freq next changes. Unset: leave it to the tags.
    virtual void set_center_frequency_hz(std::optional<double> frequency_hz) = 0;
};

//! The stage after the filters: drops the outputs that the channel_mixer marked as unsettled.
class ROBUSTDOA_API channel_gate : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_gate>;

    //! The key of the tags on channel 0 that open (true) and shut (false) it. It starts shut.
    static constexpr const char* tag_key = "robustdoa_settled";

    static sptr make(int channels);
};

} // namespace gr::robustdoa
