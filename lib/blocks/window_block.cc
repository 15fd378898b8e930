#include "window_block.h"

#include "core/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/robustdoa/doa_estimator.h>

#include <algorithm>

namespace gr::robustdoa
{

namespace
{

constexpr double most_window_gib = 16;

//! The scheduler's buffers are shared memory, of which a container may have only 64 MiB.
constexpr std::size_t most_scheduler_bytes = std::size_t{ 32 } << 20;

/*!
 * Short windows are handled several at a time, since waking a thread costs a good part of what
 * one of them does. Larger batches would delay the bearings of slow streams.
 */
std::size_t windows_in_batch(std::size_t snapshots)
{
    return std::clamp<std::size_t>(8192 / snapshots, 1, 32);
}

} // namespace

window_block::window_block(const antenna_array& array,
                           const tuning& initial,
                           int snapshots,
                           int hop,
                           std::optional<double> sample_rate_hz,
                           int threads,
                           worker_factory factory)
    : d_settings(array, initial, d_logger), d_channels(array.elements()), d_snapshots(snapshots),
      d_hop(hop), d_sample_rate_hz(sample_rate_hz), d_threads(threads),
      d_factory(std::move(factory))
{
    require(threads >= 1 && threads <= doa_estimator::max_threads,
            "threads must be 1 to ",
            doa_estimator::max_threads,
            ", not ",
            threads);
    const double gib = (threads + 1.0) * array.elements() * snapshots * sizeof(sample) / (1 << 30);
    require(gib <= most_window_gib,
            "the windows of ",
            threads,
            " threads would take ",
            gib,
            " GiB, and the limit is ",
            most_window_gib,
            "; use fewer threads or snapshots");
    set_tag_propagation_policy(TPP_DONT);
    ask_for_long_buffers();
}

// GNU Radio gives a decimator buffers of twice its decimation. The rate is put back in start(),
// since the scheduler would never hand a decimator the last samples of a stream.
void window_block::ask_for_long_buffers()
{
    const std::size_t samples = d_threads * windows_in_batch(d_snapshots) * d_snapshots;
    if (2 * samples * d_channels * sizeof(sample) <= most_scheduler_bytes) {
        set_relative_rate(1, samples);
    }
}

bool window_block::buffers_hold_windows() const
{
    for (int m = 0; m < d_channels; ++m) {
        const auto reader = detail()->input(m);
        const std::size_t capacity = reader->max_possible_items_available();
        // Other kinds of buffer move their samples about between calls.
        if (reader->buffer()->get_mapping_type() != gr::buffer_mapping_type::double_mapped ||
            capacity < (d_threads + 1) * d_snapshots) {
            return false;
        }
    }
    return true;
}

bool window_block::has_ended(int channel) const
{
    const auto reader = detail()->input(channel);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

bool window_block::start()
{
    if (!detail()) {
        return false;
    }
    set_relative_rate(1, 1);
    // GNU Radio counts samples from zero again at every start, also after lock() and unlock().
    d_consumed = d_tags_queued_until = 0;
    d_planner = std::make_unique<window_planner>(
        d_snapshots, d_hop, tag_follower(d_settings, d_sample_rate_hz, d_logger));
    d_in_place = buffers_hold_windows();
    d_collector = std::make_unique<window_collector>(d_channels, d_snapshots);
    // Windows in place cost no memory, and a queue of them keeps the workers from waiting.
    const std::size_t jobs_a_thread = d_in_place ? 2 * windows_in_batch(d_snapshots) : 1;
    d_pool = std::make_unique<estimator_pool>(
        d_factory, d_threads, d_threads * jobs_a_thread, [this] { detail()->d_tpb.notify_msg(); });
    return true;
}

bool window_block::stop()
{
    d_pool.reset();
    d_collector.reset();
    ask_for_long_buffers();
    return true;
}

void window_block::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    const int one_more = static_cast<int>(d_planner->seen() - d_consumed) + 1;
    const bool ready = d_pool->oldest_is_done();
    for (int m = 0; m < d_channels; ++m) {
        const auto no_more_can_come = [&] {
            return one_more > detail()->input(m)->max_possible_items_available() || has_ended(m);
        };
        required[m] = ready || (!d_pool->empty() && no_more_can_come()) ? 1 : one_more;
    }
}

int window_block::general_work(int noutput_items,
                               gr_vector_int& available,
                               gr_vector_const_void_star& inputs,
                               gr_vector_void_star& outputs)
{
    const stream_view stream{ inputs, d_consumed };
    const std::uint64_t end = d_consumed + *std::min_element(available.begin(), available.end());
    queue_tags(end);

    // Returning after a batch frees the buffers, and lets commands be heard.
    const int room = std::min<int>(noutput_items, windows_in_batch(d_snapshots));
    int produced = 0;
    if (end <= d_planner->seen() && !d_pool->empty()) {
        publish(d_pool->take_oldest(), outputs, produced++);
    }
    while (produced < room) {
        if (d_pool->oldest_is_done()) {
            publish(d_pool->take_oldest(), outputs, produced++);
            continue;
        }
        const std::optional<planned_window> next = d_planner->next(end);
        if (!d_in_place) {
            d_collector->fill(stream, next ? next->offset : d_planner->start(), d_planner->seen());
        }
        if (!next) {
            break;
        }
        if (d_pool->full()) {
            publish(d_pool->take_oldest(), outputs, produced++);
        }
        submit(*next, stream);
    }
    consume_what_is_spent();
    return produced;
}

void window_block::queue_tags(std::uint64_t end)
{
    if (end <= d_tags_queued_until) {
        return;
    }
    for (int m = 0; m < d_channels; ++m) {
        get_tags_in_range(d_tags, m, d_tags_queued_until, end);
        for (const gr::tag_t& tag : d_tags) {
            d_planner->tags().add(m, tag);
        }
    }
    d_tags_queued_until = end;
}

void window_block::submit(const planned_window& next, const stream_view& stream)
{
    estimation_job& job = d_pool->vacant();
    job.where = next;
    job.channels = d_in_place ? stream.at(next.offset) : d_collector->channels();
    if (!d_in_place && d_threads > 1) {
        d_collector->hand_over(job.storage, d_planner->start());
    }
    d_pool->submit();
}

void window_block::consume_what_is_spent()
{
    std::uint64_t needed = d_planner->seen() - (d_pool->empty() ? 0 : 1);
    if (d_in_place) {
        needed =
            std::min(needed, d_pool->empty() ? d_planner->start() : d_pool->oldest_window().offset);
    }
    consume_each(static_cast<int>(needed - d_consumed));
    d_consumed = needed;
}

} // namespace gr::robustdoa
