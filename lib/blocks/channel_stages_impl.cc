#include <gnuradio/robustdoa/channel_stages.h>

#include "channel_tagger.h"
#include "channel_tuning.h"
#include "core/algebra/angles.h"
#include "core/require.h"
#include "pmt_values.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/io_signature.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <set>
#include <utility>

namespace gr::robustdoa
{
namespace
{

io_signature::sptr streams(int channels)
{
    require(channels >= 1, "channels must be positive, not ", channels);
    return io_signature::make(channels, channels, sizeof(gr_complex));
}

class channel_mixer_impl : public channel_mixer
{
public:
    channel_mixer_impl(int channels, const channel_tuning& tuning)
        : gr::sync_block("channel_selector", streams(channels), streams(channels)),
          d_channels(channels), d_design_rate_hz(tuning.sample_rate_hz), d_wanted(tuning),
          d_design(tuning.design),
          d_tagger(tuning.sample_rate_hz, tuning.decimation, tuning.taps, d_logger)
    {
        set_tag_propagation_policy(TPP_DONT);
        const pmt::pmt_t port = pmt::mp("command");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            d_commands.push_back(message);
            if (d_commands.size() > most_commands) {
                d_commands.pop_front();
            }
        });
    }

    double offset_hz() const override { return wanted().offset_hz; }
    void set_offset_hz(double offset_hz) override { tune(offset_hz, std::nullopt); }
    double bandwidth_hz() const override { return wanted().bandwidth_hz; }
    void set_bandwidth_hz(double bandwidth_hz) override { tune(std::nullopt, bandwidth_hz); }
    int decimation() const override { return wanted().decimation; }

    void set_center_frequency_hz(std::optional<double> frequency_hz) override
    {
        d_new_center_hz = frequency_hz.value_or(0);
    }

    bool start() override
    {
        d_started = false;
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::uint64_t first = nitems_read(0);
        const bool is_first = !std::exchange(d_started, true);
        if (is_first) {
            d_tagger.restart(first);
            send_design(first);
        }
        if (const double center_hz = d_new_center_hz.exchange(0); center_hz > 0) {
            d_tagger.set_center_hz(first, center_hz);
        }
        if (!is_first) {
            obey_commands();
        } else if (!d_commands.empty()) {
            count = 1; // its tags may give the tuner's frequency
        }
        count = follow_tuning(first, count);
        int done = 0;
        for (const int place : queue_tags(count)) {
            mix(in, out, done, place);
            done = place;
            d_tagger.follow(first + place);
        }
        mix(in, out, done, count);
        for (const tag_t& tag : d_tagger.take_tags(first + count)) {
            for (int m = 0; m < (tag_reader::reads(tag.key) ? d_channels : 1); ++m) {
                add_item_tag(m, tag);
            }
        }
        warn_of_doubts();
        return count;
    }

private:
    static constexpr int piece = 2048;
    //! Commands wait for samples, which a radio that is calibrating does not send.
    static constexpr std::size_t most_commands = 64;

    channel_tuning wanted() const
    {
        const std::lock_guard lock(d_mutex);
        return d_wanted;
    }

    void tune(std::optional<double> offset_hz, std::optional<double> bandwidth_hz)
    {
        const std::lock_guard lock(d_mutex);
        require(!bandwidth_hz || d_wanted.bandwidth_hz > 0, "this mixer's filters are fixed");
        d_wanted = d_wanted.with(offset_hz, bandwidth_hz);
    }

    void obey_commands()
    {
        for (; !d_commands.empty(); d_commands.pop_front()) {
            try {
                channel_change change = read_channel_command(d_commands.front());
                if (change.frequency_hz) {
                    require(d_tagger.center_hz().has_value(),
                            "the source has sent no rx_freq tag; set center_frequency_hz");
                    change.offset_hz = *change.frequency_hz - d_tagger.center_hz().value_or(0);
                }
                tune(change.offset_hz, change.bandwidth_hz);
            } catch (const std::invalid_argument& error) {
                d_logger->warn(
                    "ignoring the command {}: {}", excerpt(d_commands.front()), error.what());
            }
        }
    }

    //! A new filter waits for an output of the old one. \return how many samples to take now
    int follow_tuning(std::uint64_t first, int count)
    {
        const channel_tuning tuning = wanted();
        if (tuning.design != d_design) {
            if (const int past = static_cast<int>(first % d_tagger.decimation()); past > 0) {
                return std::min(count, d_tagger.decimation() - past);
            }
            d_design = tuning.design;
            d_tagger.set_filter(first, tuning.decimation, tuning.taps);
            send_design(first);
        }
        d_tagger.set_offset_hz(first, tuning.offset_hz);
        return count;
    }

    void send_design(std::uint64_t offset)
    {
        if (!pmt::is_null(d_design)) {
            add_item_tag(0, offset, pmt::mp(channel_filter::tag_key), d_design);
        }
    }

    //! Passes on the tags that the tagger does not take. \return the places of those it does
    std::set<int> queue_tags(int count)
    {
        std::set<int> places;
        for (int m = 0; m < d_channels; ++m) {
            get_tags_in_window(d_tags, m, 0, count);
            for (tag_t& tag : d_tags) {
                if (d_tagger.add_input(m, tag)) {
                    places.insert(static_cast<int>(tag.offset - nitems_read(m)));
                } else {
                    tag.offset = d_tagger.delayed(tag.offset);
                    add_item_tag(m, tag);
                }
            }
        }
        return places;
    }

    void mix(gr_vector_const_void_star& in, gr_vector_void_star& out, int begin, int end)
    {
        const double step = -2 * pi * d_tagger.offset_hz() / d_tagger.rate_hz();
        d_oscillator.set_phase_incr(gr_complex(std::polar(1.0, step)));
        for (int start = begin; start < end; start += piece) {
            const int count = std::min(piece, end - start);
            d_oscillator.rotateN(d_phasors.data(), d_ones.data(), count);
            for (int m = 0; m < d_channels; ++m) {
                volk_32fc_x2_multiply_32fc(static_cast<gr_complex*>(out[m]) + start,
                                           static_cast<const gr_complex*>(in[m]) + start,
                                           d_phasors.data(),
                                           count);
            }
        }
    }

    void warn_of_doubts()
    {
        const double ratio = d_tagger.rate_hz() / d_design_rate_hz;
        if (std::abs(ratio - 1) > 0.01 && !std::exchange(d_warned_of_rate, true)) {
            d_logger->warn("rx_rate is {:g} but sample_rate_hz is {:g}, so the bandwidth is {:.3g} "
                           "times that asked for; set sample_rate_hz to the source's rate",
                           d_tagger.rate_hz(),
                           d_design_rate_hz,
                           ratio);
        }
        if (!d_tagger.center_hz() && d_tagger.offset_hz() != 0 &&
            !std::exchange(d_warned_of_frequency, true)) {
            d_logger->warn("the source has sent no rx_freq tag; set center_frequency_hz, or give "
                           "the estimator the tuner's frequency plus the offset");
        }
    }

    const int d_channels;
    const double d_design_rate_hz;
    mutable std::mutex d_mutex;
    channel_tuning d_wanted; //!< guarded by d_mutex
    pmt::pmt_t d_design;     //!< the one in use
    std::deque<pmt::pmt_t> d_commands;
    std::atomic<double> d_new_center_hz = 0; //!< 0 once it has been taken
    channel_tagger d_tagger;
    gr::blocks::rotator d_oscillator;
    const std::vector<gr_complex> d_ones = std::vector<gr_complex>(piece, 1);
    std::vector<gr_complex> d_phasors = std::vector<gr_complex>(piece);
    std::vector<tag_t> d_tags;
    bool d_started = false;
    bool d_warned_of_rate = false;
    bool d_warned_of_frequency = false;
};

class channel_gate_impl : public channel_gate
{
public:
    explicit channel_gate_impl(int channels)
        : gr::block("channel_gate", streams(channels), streams(channels))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_open = false; // the filters fill up again
        return true;
    }

    int general_work(int noutput_items,
                     gr_vector_int& /*ninput_items*/,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int count = follow_marks(noutput_items);
        for (std::size_t m = 0; m < in.size(); ++m) {
            if (d_open) {
                std::copy_n(
                    static_cast<const gr_complex*>(in[m]), count, static_cast<gr_complex*>(out[m]));
            }
            get_tags_in_window(d_tags, m, 0, count);
            for (tag_t& tag : d_tags) {
                if (tag.key != d_key) { // those of dropped samples go to the next that is kept
                    tag.offset = nitems_written(m) + (d_open ? tag.offset - nitems_read(m) : 0);
                    add_item_tag(m, tag);
                }
            }
        }
        consume_each(count);
        return d_open ? count : 0;
    }

private:
    //! Obeys the marks on the first sample. \return how many samples come before the next mark
    int follow_marks(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_key);
        std::optional<bool> open;
        for (const tag_t& tag : d_tags) {
            if (tag.offset == nitems_read(0)) {
                open = open.value_or(false) || pmt::is_true(tag.value); // both: nothing to drop
            } else {
                count = std::min(count, static_cast<int>(tag.offset - nitems_read(0)));
            }
        }
        d_open = open.value_or(d_open);
        return count;
    }

    const pmt::pmt_t d_key = pmt::mp(tag_key);
    std::vector<tag_t> d_tags;
    bool d_open = false;
};

} // namespace

channel_mixer::sptr
channel_mixer::make(int channels, double sample_rate_hz, int decimation, int taps)
{
    require(sample_rate_hz > 0 && decimation > 0 && taps % 2 == 1,
            "the sample rate and the decimation must be positive, and the taps odd in number");
    return gnuradio::make_block_sptr<channel_mixer_impl>(
        channels, channel_tuning{ sample_rate_hz, decimation, taps, decimation });
}

channel_mixer::sptr channel_mixer::make_tunable(int channels,
                                                double sample_rate_hz,
                                                double offset_hz,
                                                double bandwidth_hz,
                                                std::optional<int> decimation)
{
    const channel_tuning untuned{ sample_rate_hz, 1, 1, decimation };
    return gnuradio::make_block_sptr<channel_mixer_impl>(channels,
                                                         untuned.with(offset_hz, bandwidth_hz));
}

channel_gate::sptr channel_gate::make(int channels)
{
    return gnuradio::make_block_sptr<channel_gate_impl>(channels);
}

} // namespace gr::robustdoa
