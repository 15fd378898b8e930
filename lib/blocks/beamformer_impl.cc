#include "beamformer_impl.h"

#include "core/require.h"
#include "estimator_command.h"
#include "pmt_values.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::robustdoa
{

namespace
{

const std::map<std::string, beam_choice::kind> choice_keys{
    { "rank", beam_choice::kind::rank },
    { "azimuth_deg", beam_choice::kind::azimuth_deg },
    { "track", beam_choice::kind::track },
};

io_signature::sptr streams(std::size_t count)
{
    return io_signature::make(static_cast<int>(count), static_cast<int>(count), sizeof(sample));
}

} // namespace

beamformer::sptr beamformer::make(const antenna_array& array,
                                  double frequency_hz,
                                  int snapshots,
                                  const std::vector<beam_choice>& follow,
                                  double tolerance_deg,
                                  const estimator_options& options,
                                  std::optional<double> sample_rate_hz)
{
    check_window(snapshots, options, sample_rate_hz);
    require(!follow.empty() && follow.size() <= max_outputs,
            "follow must have 1 to ",
            max_outputs,
            " entries, one for each output, not ",
            follow.size());
    std::for_each(follow.begin(), follow.end(), beams::check);
    require(tolerance_deg > 0 && tolerance_deg <= 180,
            "tolerance_deg must be above 0 and at most 180, not ",
            tolerance_deg);
    return gnuradio::make_block_sptr<beamformer_impl>(
        array, tuning{ frequency_hz, options }, snapshots, follow, tolerance_deg, sample_rate_hz);
}

beamformer_impl::progress::progress(tag_follower follower,
                                    int channels,
                                    int snapshots,
                                    std::size_t outputs)
    : tags(std::move(follower)), separator(channels, snapshots, outputs), waiting_tags(outputs)
{
}

beamformer_impl::beamformer_impl(const antenna_array& array,
                                 const tuning& initial,
                                 int snapshots,
                                 const std::vector<beam_choice>& follow,
                                 double tolerance_deg,
                                 std::optional<double> sample_rate_hz)
    : gr::block("beamformer", streams(array.elements()), streams(follow.size())),
      d_channels(array.elements()), d_snapshots(snapshots), d_sample_rate_hz(sample_rate_hz),
      d_settings(array, initial, d_logger), d_azimuths_deg(follow.size())
{
    for (const beam_choice& choice : follow) {
        d_followers.emplace_back(choice, tolerance_deg);
    }
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(d_doa_port);
    message_port_register_out(d_beam_port);
    listen("command", &beamformer_impl::handle_command);
    listen("tracks", &beamformer_impl::handle_tracks);
}

void beamformer_impl::set_follow(const std::vector<beam_choice>& follow)
{
    require(follow.size() == d_followers.size(),
            "follow must have one entry for each of the ",
            d_followers.size(),
            " outputs, not ",
            follow.size());
    std::for_each(follow.begin(), follow.end(), beams::check);
    const std::lock_guard lock(d_mutex);
    for (std::size_t output = 0; output < follow.size(); ++output) {
        d_followers[output].choose(follow[output]);
    }
}

std::vector<std::optional<double>> beamformer_impl::azimuths_deg() const
{
    const std::lock_guard lock(d_mutex);
    return d_azimuths_deg;
}

void beamformer_impl::set_frequency_hz(double frequency_hz)
{
    d_settings.change({ frequency_hz, std::nullopt });
}

void beamformer_impl::set_sources(std::optional<int> sources)
{
    d_settings.change({ std::nullopt, std::make_optional(sources) });
}

void beamformer_impl::listen(const char* port, void (beamformer_impl::*handler)(const pmt::pmt_t&))
{
    message_port_register_in(pmt::mp(port));
    set_msg_handler(pmt::mp(port), [this, port, handler](const pmt::pmt_t& message) {
        try {
            (this->*handler)(message);
        } catch (const std::invalid_argument& error) {
            d_logger->warn("ignoring {} on the port {}: {}", excerpt(message), port, error.what());
        }
    });
}

void beamformer_impl::handle_command(const pmt::pmt_t& message)
{
    std::optional<beam_choice> choice;
    double output = 0;
    for (const auto& [key, value] : command_entries(message)) {
        if (const auto kind = choice_keys.find(key); kind != choice_keys.end()) {
            require(!choice, "give only one of rank, azimuth_deg and track");
            choice = { kind->second, finite_number(value).value_or(NAN) };
            beams::check(*choice);
        } else if (key == "output") {
            output = finite_number(value).value_or(-1);
        }
    }
    require(output >= 0 && output < d_followers.size() && output == std::floor(output),
            "output must be a whole number below ",
            d_followers.size());
    const settings_change change = read_settings(message);
    require(choice || change.frequency_hz || change.sources,
            "send a pair or a dictionary with rank, azimuth_deg, track, frequency_hz or sources");
    d_settings.change(change);
    if (choice) {
        const std::lock_guard lock(d_mutex);
        d_followers[static_cast<std::size_t>(output)].choose(*choice);
    }
}

void beamformer_impl::handle_tracks(const pmt::pmt_t& message)
{
    pmt::pmt_t ids = pmt::PMT_NIL, azimuths_deg = pmt::PMT_NIL;
    for (const auto& [key, value] : command_entries(message)) {
        ids = key == "track_ids" ? value : ids;
        azimuths_deg = key == "azimuths_deg" ? value : azimuths_deg;
    }
    require(pmt::is_s32vector(ids) && pmt::is_f64vector(azimuths_deg) &&
                pmt::length(ids) == pmt::length(azimuths_deg),
            "it needs track_ids and azimuths_deg; connect a Bearing Tracker's doa port");
    const std::lock_guard lock(d_mutex);
    for (beams::follower& follower : d_followers) {
        follower.hear_tracks(pmt::s32vector_elements(ids), pmt::f64vector_elements(azimuths_deg));
    }
}

bool beamformer_impl::start()
{
    // GNU Radio counts samples from zero again at every start, also after lock() and unlock().
    d_run = std::make_unique<progress>(tag_follower(d_settings, d_sample_rate_hz, d_logger),
                                       d_channels,
                                       d_snapshots,
                                       d_followers.size());
    const std::lock_guard lock(d_mutex);
    for (beams::follower& follower : d_followers) {
        follower.forget_sources();
    }
    return true;
}

bool beamformer_impl::ends_after(int channel, int samples) const
{
    const auto reader = detail()->input(channel);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() <= samples;
}

void beamformer_impl::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    const int held = static_cast<int>(d_run->gathered - d_run->consumed);
    for (int m = 0; m < d_channels; ++m) {
        required[m] = has_output() || ends_after(m, held) ? 1 : held + 1;
    }
}

int beamformer_impl::general_work(int noutput_items,
                                  gr_vector_int& available,
                                  gr_vector_const_void_star& inputs,
                                  gr_vector_void_star& outputs)
{
    progress& run = *d_run;
    const int count = *std::min_element(available.begin(), available.end());
    const std::uint64_t end = run.consumed + count;
    bool is_last = false;
    for (int m = 0; m < d_channels; ++m) {
        is_last = is_last || ends_after(m, count);
    }
    queue_tags(end);

    int produced = write(outputs, 0, noutput_items);
    while (!has_output() && run.gathered < end) {
        gather({ inputs, run.consumed }, end);
        produced += write(outputs, produced, noutput_items - produced);
    }
    if (is_last && !has_output()) {
        finish();
        produced += write(outputs, produced, noutput_items - produced);
    }
    const std::uint64_t spent = run.gathered - (run.written == run.gathered ? 0 : 1);
    consume_each(static_cast<int>(spent - run.consumed));
    run.consumed = spent;
    return produced;
}

//! Channels mostly carry the same tags, and an output gets one of each.
void beamformer_impl::queue_tags(std::uint64_t end)
{
    progress& run = *d_run;
    if (end <= run.tags_queued_until) {
        return;
    }
    std::map<std::pair<std::uint64_t, pmt::pmt_t>, int> first_channel;
    for (int m = 0; m < d_channels; ++m) {
        get_tags_in_range(d_tags, m, run.tags_queued_until, end);
        for (const tag_t& tag : d_tags) {
            run.tags.add(m, tag);
            if (first_channel.try_emplace({ tag.offset, tag.key }, m).first->second == m) {
                for (auto& waiting : run.waiting_tags) {
                    waiting.emplace(tag.offset, tag);
                }
            }
        }
    }
    run.tags_queued_until = end;
}

//! Takes samples up to the window's end, a break or \p end, whichever comes first.
void beamformer_impl::gather(const stream_view& stream, std::uint64_t end)
{
    progress& run = *d_run;
    if (run.tags.follow_settings() || run.tags.next_break(run.gathered + 1)) {
        finish();
        return;
    }
    if (run.separator.gathered() == 0) {
        run.window = { run.gathered,
                       static_cast<std::size_t>(d_snapshots),
                       run.tags.time_at(run.gathered),
                       run.tags.current_tuning(),
                       run.tags.rate_hz() };
    }
    end = std::min<std::uint64_t>(end, run.gathered + run.separator.room());
    const std::optional<std::uint64_t> broken = run.tags.next_break(end);
    run.separator.gather(stream.at(run.gathered).data(), broken.value_or(end) - run.gathered);
    run.gathered = broken.value_or(end);
    if (broken) {
        finish();
    } else if (run.separator.room() == 0) {
        separate();
    }
}

void beamformer_impl::finish()
{
    if (d_run->separator.gathered() > 0) {
        separate();
    }
    d_run->separator.finish();
}

void beamformer_impl::separate()
{
    progress& run = *d_run;
    if (run.tuned != run.window.tuning) {
        retune();
    }
    const doa_result& result = run.separator.listen(*run.finder);
    if (run.separator.room() == 0) {
        window_report report;
        run.writer->write(run.window, result, report);
        message_port_pub(d_doa_port, report.doa);
    }
    const std::lock_guard lock(d_mutex);
    for (std::size_t output = 0; output < d_followers.size(); ++output) {
        const beams::talker* heard = d_followers[output].pick(run.separator.talkers());
        d_azimuths_deg[output] = heard ? std::optional(heard->azimuth_deg) : std::nullopt;
        if (run.separator.steer(output, heard)) {
            announce(output, heard);
        }
    }
    run.separator.next_window();
}

void beamformer_impl::retune()
{
    progress& run = *d_run;
    if (run.tuned && run.tuned->frequency_hz != run.window.tuning->frequency_hz) {
        run.separator.forget_sources();
    }
    run.tuned = run.window.tuning;
    run.finder = std::make_unique<estimator>(
        d_settings.array(), run.tuned->frequency_hz, run.tuned->options);
    run.writer =
        std::make_unique<report_writer>(run.finder->grid_deg(), run.finder->geometry_advice());
}

void beamformer_impl::announce(std::size_t output, const beams::talker* heard)
{
    tag_t tag;
    tag.offset = d_run->window.offset;
    tag.key = d_beam_port;
    tag.srcid = alias_pmt();
    tag.value = pmt::make_dict();
    const auto add = [&tag](const char* key, const pmt::pmt_t& value) {
        tag.value = pmt::dict_add(tag.value, pmt::mp(key), value);
    };
    add("output", pmt::from_long(static_cast<long>(output)));
    add("offset", pmt::from_uint64(tag.offset));
    add("status", pmt::mp(to_string(heard ? doa_status::ok : doa_status::no_signal)));
    if (heard) {
        add("azimuth_deg", pmt::from_double(heard->azimuth_deg));
    }
    d_run->waiting_tags[output].emplace(tag.offset, tag);
    message_port_pub(d_beam_port, tag.value);
}

//! Hands over as much as fits in \p room from item \p first on, with its tags.
int beamformer_impl::write(gr_vector_void_star& outputs, int first, int room)
{
    progress& run = *d_run;
    const std::size_t left = run.separator.stream(0).size() - run.handed_over;
    const std::size_t count = std::min<std::size_t>(left, room);
    run.written += count;
    for (std::size_t output = 0; output < outputs.size(); ++output) {
        std::vector<sample>& stream = run.separator.stream(output);
        std::copy_n(
            stream.data() + run.handed_over, count, static_cast<sample*>(outputs[output]) + first);
        if (count == left) {
            stream.clear();
        }
        auto& waiting = run.waiting_tags[output];
        while (!waiting.empty() && waiting.begin()->first < run.written) {
            add_item_tag(output, waiting.extract(waiting.begin()).mapped());
        }
    }
    run.handed_over = count == left ? 0 : run.handed_over + count;
    return static_cast<int>(count);
}

} // namespace gr::robustdoa
