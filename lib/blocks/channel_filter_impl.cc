#include <gnuradio/robustdoa/channel_stages.h>

#include "core/require.h"

#include <gnuradio/io_signature.h>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! GNU Radio's own FIR filters cannot change their decimation while they run.
class channel_filter_impl : public channel_filter
{
public:
    explicit channel_filter_impl(int channels)
        : gr::block("channel_filter",
                    io_signature::make(channels, channels, sizeof(gr_complex)),
                    io_signature::make(channels, channels, sizeof(gr_complex))),
          d_lines(channels)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::uint64_t first = nitems_read(0);
        const std::uint64_t available =
            follow_designs(*std::min_element(ninput_items.begin(), ninput_items.end()));
        const auto outputs_before = [&](std::uint64_t offset) {
            return (offset + d_decimation - 1) / d_decimation -
                   (first + d_decimation - 1) / d_decimation;
        };
        const std::uint64_t count = std::min(available, noutput_items * d_decimation);
        const std::uint64_t made = outputs_before(first + count);
        const std::uint64_t lead = (d_decimation - first % d_decimation) % d_decimation;
        for (std::size_t m = 0; m < d_lines.size(); ++m) {
            filter(d_lines[m],
                   static_cast<const gr_complex*>(in[m]),
                   count,
                   lead,
                   static_cast<gr_complex*>(out[m]));
            get_tags_in_window(d_tags, m, 0, count);
            for (tag_t& tag : d_tags) {
                if (tag.key != d_key) {
                    tag.offset = nitems_written(m) + outputs_before(tag.offset);
                    add_item_tag(m, tag);
                }
            }
        }
        consume_each(static_cast<int>(count));
        return static_cast<int>(made);
    }

private:
    //! Makes an output at sample \p lead and after every decimation. Only those that reach back
    //! before \p samples go by way of the line.
    void filter(std::vector<gr_complex>& line,
                const gr_complex* samples,
                std::size_t count,
                std::size_t lead,
                gr_complex* out) const
    {
        const std::size_t past = line.size();
        const std::size_t edge = std::min(past, count);
        line.insert(line.end(), samples, samples + edge);
        for (std::size_t n = lead; n < count; n += d_decimation) {
            const gr_complex* oldest = n < past ? &line[n] : samples + (n - past);
            volk_32fc_32f_dot_prod_32fc(out++, oldest, d_taps.data(), d_taps.size());
        }
        line.resize(past);
        std::copy(line.data() + edge, line.data() + past, line.data());
        std::copy_n(samples + count - edge, edge, line.data() + past - edge);
    }

    //! Takes the design on the first sample. \return how many samples come before the next
    std::uint64_t follow_designs(std::uint64_t count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_key);
        for (const tag_t& tag : d_tags) {
            if (tag.offset != nitems_read(0)) {
                count = std::min(count, tag.offset - nitems_read(0));
                continue;
            }
            d_decimation = pmt::to_long(pmt::car(tag.value));
            const std::vector<float> taps = pmt::f32vector_elements(pmt::cdr(tag.value));
            d_taps.assign(taps.begin(), taps.end());
            d_lines.assign(d_lines.size(), std::vector<gr_complex>(d_taps.size() - 1));
        }
        return count;
    }

    const pmt::pmt_t d_key = pmt::mp(tag_key);
    std::uint64_t d_decimation = 1;
    volk::vector<float> d_taps = { 1 }; //!< VOLK 2.5's unaligned kernel needs these aligned
    std::vector<std::vector<gr_complex>> d_lines; //!< between calls, one input fewer than the taps
    std::vector<tag_t> d_tags;
};

} // namespace

channel_filter::sptr channel_filter::make(int channels)
{
    require(channels >= 1, "channels must be positive, not ", channels);
    return gnuradio::make_block_sptr<channel_filter_impl>(channels);
}

} // namespace gr::robustdoa
