#include "window_collector.h"

#include <algorithm>

namespace gr::robustdoa
{

channel_pointers stream_view::at(std::uint64_t offset) const
{
    channel_pointers pointers{};
    for (std::size_t m = 0; m < channels.size(); ++m) {
        pointers[m] = static_cast<const sample*>(channels[m]) + (offset - first);
    }
    return pointers;
}

void window_collector::fill(const stream_view& stream, std::uint64_t start, std::uint64_t end)
{
    d_samples.resize(d_channels * d_snapshots);
    if (start != d_start) {
        keep_from(start, d_samples);
    }
    const std::uint64_t lacking = d_start + d_filled;
    if (end <= lacking) {
        return;
    }
    const channel_pointers fresh = stream.at(lacking);
    for (int m = 0; m < d_channels; ++m) {
        std::copy_n(fresh[m], end - lacking, &d_samples[m * d_snapshots + d_filled]);
    }
    d_filled = end - d_start;
}

channel_pointers window_collector::channels() const
{
    channel_pointers pointers{};
    for (int m = 0; m < d_channels; ++m) {
        pointers[m] = &d_samples[m * d_snapshots];
    }
    return pointers;
}

void window_collector::hand_over(std::vector<sample>& owner, std::uint64_t next_start)
{
    owner.resize(d_samples.size());
    owner.swap(d_samples);
    keep_from(next_start, owner);
}

void window_collector::keep_from(std::uint64_t start, const std::vector<sample>& source)
{
    const std::uint64_t end = d_start + d_filled;
    const std::size_t kept = d_start <= start && start < end ? end - start : 0;
    for (int m = 0; m < d_channels; ++m) {
        const sample* row_end = source.data() + m * d_snapshots + d_filled;
        std::copy(row_end - kept, row_end, &d_samples[m * d_snapshots]);
    }
    d_start = start;
    d_filled = kept;
}

} // namespace gr::robustdoa
