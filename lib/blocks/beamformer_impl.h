#pragma once

#include "core/beam/follower.h"
#include "core/beam/separator.h"
#include "doa_message.h"
#include "window_collector.h"

#include <gnuradio/robustdoa/beamformer.h>

namespace gr::robustdoa
{

/*!
 * The scheduler ends a block whose input is spent, so the last sample that has been gathered stays
 * unconsumed until the stream has ended and all of the output is written.
 */
class beamformer_impl : public beamformer
{
public:
    beamformer_impl(const antenna_array& array,
                    const tuning& initial,
                    int snapshots,
                    const std::vector<beam_choice>& follow,
                    double tolerance_deg,
                    std::optional<double> sample_rate_hz);

    void set_follow(const std::vector<beam_choice>& follow) override;
    std::vector<std::optional<double>> azimuths_deg() const override;
    void set_frequency_hz(double frequency_hz) override;
    void set_sources(std::optional<int> sources) override;

    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    //! What one run of the flowgraph keeps. The scheduler's thread alone uses it.
    struct progress {
        progress(tag_follower follower, int channels, int snapshots, std::size_t outputs);

        tag_follower tags;
        beams::separator separator;
        planned_window window; //!< the one that is being gathered
        tuning_ptr tuned;      //!< of the finder and the writer
        std::unique_ptr<estimator> finder;
        std::unique_ptr<report_writer> writer;
        std::uint64_t consumed = 0;
        std::uint64_t gathered = 0;
        std::uint64_t tags_queued_until = 0;
        std::uint64_t written = 0;
        std::size_t handed_over = 0; //!< of the separator's streams
        std::vector<std::multimap<std::uint64_t, tag_t>> waiting_tags; //!< by output
    };

    void listen(const char* port, void (beamformer_impl::*handler)(const pmt::pmt_t&));
    void handle_command(const pmt::pmt_t& message);
    void handle_tracks(const pmt::pmt_t& message);

    bool has_output() const { return !d_run->separator.stream(0).empty(); }
    bool ends_after(int channel, int samples) const;
    void queue_tags(std::uint64_t end);
    void gather(const stream_view& stream, std::uint64_t end);
    void separate();
    void retune();
    void finish();
    void announce(std::size_t output, const beams::talker* heard);
    int write(gr_vector_void_star& outputs, int first, int room);

    const pmt::pmt_t d_doa_port = pmt::mp("doa");
    const pmt::pmt_t d_beam_port = pmt::mp("beam");
    const int d_channels;
    const int d_snapshots;
    const std::optional<double> d_sample_rate_hz;
    estimator_settings d_settings;
    std::unique_ptr<progress> d_run;
    std::vector<tag_t> d_tags;

    mutable std::mutex d_mutex; //!< guards the entries of what follows
    std::vector<beams::follower> d_followers;
    std::vector<std::optional<double>> d_azimuths_deg;
};

} // namespace gr::robustdoa
