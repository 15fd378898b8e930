#include <gnuradio/robustdoa/impulse_blanker.h>

#include "core/band/blanker.h"
#include "core/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/robustdoa/tag_reader.h>

#include <atomic>
#include <chrono>

namespace gr::robustdoa
{
namespace
{

using blanking::blanker;

constexpr std::chrono::milliseconds report_period(500);

class impulse_blanker_impl : public impulse_blanker
{
public:
    explicit impulse_blanker_impl(int channels)
        : gr::block("impulse_blanker",
                    io_signature::make(channels, channels, sizeof(gr_complex)),
                    io_signature::make(channels, channels, sizeof(gr_complex))),
          d_blanker(channels), d_in(channels), d_out(channels)
    {
        set_output_multiple(4 * blanker::frame); // a thread takes about a frame's work to wake
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        message_port_register_out(d_status_port);
    }

    double blanked_fraction() const override { return d_fraction; }

    bool start() override
    {
        d_blanker.restart();
        d_seen = d_replaced = d_reported_seen = d_reported_replaced = 0;
        d_report_due = {};
        return true;
    }

    void forecast(int noutput_items, gr_vector_int& required) override
    {
        for (std::size_t m = 0; m < required.size(); ++m) {
            required[m] = detail()->input(m)->done() ? 1 : noutput_items + blanker::margin;
        }
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        find_breaks(available);
        int done = 0;
        while (done < available && done + blanker::frame <= noutput_items) {
            const auto next_break = std::upper_bound(d_breaks.begin(), d_breaks.end(), done);
            const int unbroken = (next_break == d_breaks.end() ? available : *next_break) - done;
            if (next_break == d_breaks.end() && unbroken < blanker::frame + blanker::margin) {
                break;
            }
            if (std::binary_search(d_breaks.begin(), d_breaks.end(), done)) {
                d_blanker.restart();
            }
            for (std::size_t m = 0; m < d_in.size(); ++m) {
                d_in[m] = static_cast<const gr_complex*>(input_items[m]) + done;
                d_out[m] = static_cast<gr_complex*>(output_items[m]) + done;
            }
            const int count = std::min(unbroken, blanker::frame);
            d_replaced += d_blanker.clean(d_in.data(), count, unbroken, d_out.data());
            done += count;
        }
        d_seen += done;
        d_fraction = d_seen > 0 ? static_cast<double>(d_replaced) / d_seen : 0;
        report_if_due();
        consume_each(done);
        return done;
    }

private:
    void report_if_due()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_report_due || d_seen == d_reported_seen) {
            return;
        }
        const double share =
            static_cast<double>(d_replaced - d_reported_replaced) / (d_seen - d_reported_seen);
        pmt::pmt_t fields = pmt::dict_add(pmt::make_dict(), pmt::mp("origin"), pmt::mp("blanker"));
        fields = pmt::dict_add(fields, pmt::mp("blanked_fraction"), pmt::from_double(share));
        message_port_pub(d_status_port, fields);
        d_reported_seen = d_seen;
        d_reported_replaced = d_replaced;
        d_report_due = now + report_period;
    }

    //! Nothing is predicted across a tag that may mean a retune or a gap, or the stream's end.
    void find_breaks(int available)
    {
        d_breaks.clear();
        for (std::size_t m = 0; m < d_in.size(); ++m) {
            get_tags_in_window(d_tags, m, 0, available);
            for (const tag_t& tag : d_tags) {
                if (tag_reader::reads(tag.key)) {
                    d_breaks.push_back(static_cast<int>(tag.offset - nitems_read(m)));
                }
            }
            const buffer_reader_sptr reader = detail()->input(m);
            const gr::thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && reader->items_available() == available) {
                d_breaks.push_back(available);
            }
        }
        std::sort(d_breaks.begin(), d_breaks.end());
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    blanker d_blanker;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
    std::vector<tag_t> d_tags;
    std::vector<int> d_breaks;
    std::uint64_t d_seen = 0;
    std::uint64_t d_replaced = 0;
    std::uint64_t d_reported_seen = 0;
    std::uint64_t d_reported_replaced = 0;
    std::chrono::steady_clock::time_point d_report_due;
    std::atomic<double> d_fraction = 0;
};

} // namespace

impulse_blanker::sptr impulse_blanker::make(int channels)
{
    require(channels >= 1 && channels <= max_channels,
            "channels must be from 1 to ",
            max_channels,
            ", not ",
            channels);
    return gnuradio::make_block_sptr<impulse_blanker_impl>(channels);
}

} // namespace gr::robustdoa
