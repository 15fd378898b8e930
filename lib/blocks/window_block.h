#pragma once

#include "estimator_pool.h"

#include <gnuradio/block.h>

namespace gr::robustdoa
{

/*!
 * \brief Cuts coherent streams into windows, has them worked on, and publishes in order.
 *
 * Where the scheduler's buffers are long enough, windows are estimated in place, and their samples
 * are consumed only afterwards. Otherwise they are collected in a window_collector.
 *
 * The scheduler ends a block whose input is spent, and what is published after that is lost. So
 * while any window is under way one sample at least stays unconsumed, and forecast() asks for no
 * more than that when a result is ready or the stream has ended.
 */
class window_block : virtual public gr::block
{
public:
    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    window_block(const antenna_array& array,
                 const tuning& initial,
                 int snapshots,
                 int hop,
                 std::optional<double> sample_rate_hz,
                 int threads,
                 worker_factory factory);

    //! Sends a finished job's report; as item \p index of the stream output, if there is one.
    virtual void publish(const estimation_job& job, gr_vector_void_star& outputs, int index) = 0;

    estimator_settings d_settings;

private:
    void ask_for_long_buffers();
    bool buffers_hold_windows() const;
    bool has_ended(int channel) const;
    void queue_tags(std::uint64_t end);
    void submit(const planned_window& next, const stream_view& stream);
    void consume_what_is_spent();

    const int d_channels;
    const std::size_t d_snapshots;
    const std::size_t d_hop;
    const std::optional<double> d_sample_rate_hz;
    const int d_threads;
    const worker_factory d_factory;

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
