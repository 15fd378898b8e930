#pragma once

#include "estimator_pool.h"

#include <gnuradio/robustdoa/misfit_watch.h>

#include <gnuradio/robustdoa/doa_estimator.h>

namespace gr::robustdoa
{

/*!
 * Where the scheduler's buffers are long enough, windows are estimated in place, and their samples
 * are consumed only afterwards. Otherwise they are collected in a window_collector.
 *
 * The scheduler ends a block whose input is spent, and what is published after that is lost. So
 * while any window is under way one sample at least stays unconsumed, and forecast() asks for no
 * more than that when a result is ready or the stream has ended.
 */
class doa_estimator_impl : public doa_estimator
{
public:
    doa_estimator_impl(const antenna_array& array,
                       const tuning& initial,
                       int snapshots,
                       int hop,
                       std::optional<double> sample_rate_hz,
                       int threads);

    double frequency_hz() const override;
    void set_frequency_hz(double frequency_hz) override;
    std::optional<int> sources() const override;
    void set_sources(std::optional<int> sources) override;

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void handle_command(const pmt::pmt_t& message);
    void ask_for_long_buffers();
    bool buffers_hold_windows() const;
    bool has_ended(int channel) const;
    void queue_tags(std::uint64_t end);
    void submit(const planned_window& next, const stream_view& stream);
    void publish_oldest(gr_vector_void_star& outputs, int index);
    void consume_what_is_spent();

    const int d_channels;
    const std::size_t d_snapshots;
    const std::size_t d_hop;
    const std::optional<double> d_sample_rate_hz;
    const int d_threads;
    const pmt::pmt_t d_doa_port = pmt::mp("doa");
    const pmt::pmt_t d_angle_port = pmt::mp("angle");
    estimator_settings d_settings;
    misfit_watch d_misfits;
    const pmt::pmt_t d_misfit_advice =
        pmt::cons(pmt::mp("misfit_advice"), pmt::mp(misfit_watch::advice));

    // The scheduler's thread alone uses these.
    bool d_in_place = false;
    std::uint64_t d_consumed = 0;
    std::uint64_t d_tags_queued_until = 0;
    std::vector<gr::tag_t> d_tags;
    std::unique_ptr<window_planner> d_planner;
    std::unique_ptr<window_collector> d_collector;
    std::unique_ptr<estimator_pool> d_pool;
};

} // namespace gr::robustdoa
