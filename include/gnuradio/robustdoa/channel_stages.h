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
 *
 * Its port "command" takes a (key . value) pair or a dictionary with "frequency_hz" (or "freq") or
 * "offset_hz", and "bandwidth_hz". The setters throw std::invalid_argument, and change nothing, if
 * the channel would not lie within the band.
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

    /*!
     * One that designs its filters, and so must be followed by a channel_filter.
     * \param decimation unset: the most that each bandwidth allows
     */
    static sptr make_tunable(int channels,
                             double sample_rate_hz,
                             double offset_hz,
                             double bandwidth_hz,
                             std::optional<int> decimation);

    virtual double offset_hz() const = 0;
    virtual void set_offset_hz(double offset_hz) = 0;

    //! Of one from make_tunable(). Any other has a bandwidth of 0, and refuses a new one.
    virtual double bandwidth_hz() const = 0;
    virtual void set_bandwidth_hz(double bandwidth_hz) = 0;

    virtual int decimation() const = 0;

    //! The tuner's frequency, until rx_freq next changes. Unset: leave it to the tags.
    virtual void set_center_frequency_hz(std::optional<double> frequency_hz) = 0;
};

//! Filters and decimates all channels as the tags of a tunable channel_mixer say.
class ROBUSTDOA_API channel_filter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_filter>;

    //! The key of the tags on channel 0 whose value is the pair (decimation . taps).
    static constexpr const char* tag_key = "robustdoa_filter";

    static sptr make(int channels);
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
