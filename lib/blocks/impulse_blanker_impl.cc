#include <gnuradio/robustdoa/impulse_blanker.h>

#include "core/blanker.h"
#include "core/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::robustdoa
{
namespace
{

using blanking::blanker;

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
    }

    double blanked_fraction() const override { return d_fraction; }

    bool start() override
    {
        d_blanker.restart();
        d_seen = d_replaced = 0;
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
        consume_each(done);
        return done;
    }

private:
    //! Nothing is predicted across a tag that may mean a retune or a gap, or the stream's end.
    void find_breaks(int available)
    {
        d_breaks.clear();
        for (std::size_t m = 0; m < d_in.size(); ++m) {
            get_tags_in_window(d_tags, m, 0, available);
            for (const tag_t& tag : d_tags) {
                if (std::count(d_break_keys.begin(), d_break_keys.end(), tag.key) > 0) {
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

    const std::array<pmt::pmt_t, 4> d_break_keys{
        pmt::mp("rx_gap"), pmt::mp("rx_rate"), pmt::mp("rx_time"), pmt::mp("rx_freq")
    };
    blanker d_blanker;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
    std::vector<tag_t> d_tags;
    std::vector<int> d_breaks;
    std::uint64_t d_seen = 0;
    std::uint64_t d_replaced = 0;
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
