#include "doa_estimator_impl.h"

#include "core/require.h"
#include "estimator_command.h"
#include "pmt_values.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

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

//! The fewest spectra that fill whole pages; GNU Radio warns if it has to round up to this.
constexpr int spectra_in_buffer = 128;

/*!
 * The QT GUI Vector Sink of GNU Radio 3.10.5 draws the vector after the first that it is given.
 * Spectra come singly, so that would be a stale one, unless the free place holds a copy.
 */
void repeat_last_spectrum(float* spectra, int count)
{
    float* end = spectra + count * doa_estimator::spectrum_points;
    std::copy(end - doa_estimator::spectrum_points, end, end);
}

} // namespace

doa_estimator::sptr doa_estimator::make(const antenna_array& array,
                                        double frequency_hz,
                                        int snapshots,
                                        const estimator_options& options,
                                        std::optional<int> hop,
                                        std::optional<double> sample_rate_hz,
                                        int threads)
{
    const int longest = options.method == "admm" ? max_admm_snapshots : max_snapshots;
    require(snapshots >= 1 && snapshots <= longest,
            "snapshots must be 1 to ",
            longest,
            " for method \"",
            options.method,
            "\", not ",
            snapshots);
    require(hop.value_or(1) >= 1, "hop must be at least 1, not ", hop.value_or(1));
    const double rate_hz = sample_rate_hz.value_or(1);
    require(
        std::isfinite(rate_hz) && rate_hz > 0, "sample_rate_hz must be positive, not ", rate_hz);
    require(threads >= 1 && threads <= max_threads,
            "threads must be 1 to ",
            max_threads,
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
    return gnuradio::make_block_sptr<doa_estimator_impl>(array,
                                                         tuning{ frequency_hz, options },
                                                         snapshots,
                                                         hop.value_or(snapshots),
                                                         sample_rate_hz,
                                                         threads);
}

doa_estimator_impl::doa_estimator_impl(const antenna_array& array,
                                       const tuning& initial,
                                       int snapshots,
                                       int hop,
                                       std::optional<double> sample_rate_hz,
                                       int threads)
    : gr::block("doa_estimator",
                gr::io_signature::make(array.elements(), array.elements(), sizeof(sample)),
                gr::io_signature::make(0, 1, spectrum_points * sizeof(float))),
      d_channels(array.elements()), d_snapshots(snapshots), d_hop(hop),
      d_sample_rate_hz(sample_rate_hz), d_threads(threads), d_settings(array, initial, d_logger)
{
    set_tag_propagation_policy(TPP_DONT);
    set_min_output_buffer(0, spectra_in_buffer);
    ask_for_long_buffers();
    message_port_register_out(d_doa_port);
    message_port_register_out(d_angle_port);
    const pmt::pmt_t command_port = pmt::mp("command");
    message_port_register_in(command_port);
    set_msg_handler(command_port, [this](const pmt::pmt_t& message) { handle_command(message); });
}

double doa_estimator_impl::frequency_hz() const { return d_settings.current()->frequency_hz; }

void doa_estimator_impl::set_frequency_hz(double frequency_hz)
{
    d_settings.change({ frequency_hz, std::nullopt });
}

std::optional<int> doa_estimator_impl::sources() const
{
    return d_settings.current()->options.sources;
}

void doa_estimator_impl::set_sources(std::optional<int> sources)
{
    d_settings.change({ std::nullopt, std::make_optional(sources) });
}

void doa_estimator_impl::handle_command(const pmt::pmt_t& message)
{
    try {
        d_settings.change(read_command(message));
    } catch (const std::invalid_argument& error) {
        d_logger->warn("ignoring the command {}: {}", excerpt(message), error.what());
    }
}

// GNU Radio gives a decimator buffers of twice its decimation. The rate is put back in start(),
// since the scheduler would never hand a decimator the last samples of a stream.
void doa_estimator_impl::ask_for_long_buffers()
{
    const std::size_t samples = d_threads * windows_in_batch(d_snapshots) * d_snapshots;
    if (2 * samples * d_channels * sizeof(sample) <= most_scheduler_bytes) {
        set_relative_rate(1, samples);
    }
}

bool doa_estimator_impl::buffers_hold_windows() const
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

bool doa_estimator_impl::has_ended(int channel) const
{
    const auto reader = detail()->input(channel);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

bool doa_estimator_impl::start()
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
    d_pool = std::make_unique<estimator_pool>(d_settings.array(),
                                              d_threads,
                                              d_threads * jobs_a_thread,
                                              [this] { detail()->d_tpb.notify_msg(); });
    return true;
}

bool doa_estimator_impl::stop()
{
    d_pool.reset();
    d_collector.reset();
    ask_for_long_buffers();
    return true;
}

void doa_estimator_impl::forecast(int /*noutput_items*/, gr_vector_int& required)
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

int doa_estimator_impl::general_work(int noutput_items,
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
        publish_oldest(outputs, produced++);
    }
    while (produced < room) {
        if (d_pool->oldest_is_done()) {
            publish_oldest(outputs, produced++);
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
            publish_oldest(outputs, produced++);
        }
        submit(*next, stream);
    }
    consume_what_is_spent();
    if (!outputs.empty() && 0 < produced && produced < noutput_items) {
        repeat_last_spectrum(static_cast<float*>(outputs[0]), produced);
    }
    return produced;
}

void doa_estimator_impl::queue_tags(std::uint64_t end)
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

void doa_estimator_impl::submit(const planned_window& next, const stream_view& stream)
{
    estimation_job& job = d_pool->vacant();
    job.where = next;
    job.channels = d_in_place ? stream.at(next.offset) : d_collector->channels();
    if (!d_in_place && d_threads > 1) {
        d_collector->hand_over(job.storage, d_planner->start());
    }
    d_pool->submit();
}

void doa_estimator_impl::publish_oldest(gr_vector_void_star& outputs, int index)
{
    const window_report& report = d_pool->take_oldest();
    if (report.angle && d_misfits.update(report.misfit_is_high)) {
        d_logger->warn("{}", misfit_watch::advice);
    }
    message_port_pub(d_doa_port,
                     d_misfits.holds() ? pmt::dcons(d_misfit_advice, report.doa) : report.doa);
    if (report.angle) {
        message_port_pub(d_angle_port, report.angle);
    }
    if (!outputs.empty()) {
        float* spectrum = static_cast<float*>(outputs[0]) + index * spectrum_points;
        std::copy(report.spectrum_db.begin(), report.spectrum_db.end(), spectrum);
    }
}

void doa_estimator_impl::consume_what_is_spent()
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
