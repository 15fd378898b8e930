#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::robustdoa
{

using sample = std::complex<float>;

//! One pointer an element.
using channel_pointers = std::array<const sample*, max_elements>;

//! Samples where they lie in the scheduler's buffers.
struct stream_view {
    const std::vector<const void*>& channels;
    std::uint64_t first; //!< the offset of the sample that the pointers point to

    channel_pointers at(std::uint64_t offset) const;
};

//! Collects a window that is too long for the scheduler's buffers.
class window_collector
{
public:
    window_collector(int channels, std::size_t snapshots)
        : d_channels(channels), d_snapshots(snapshots)
    {
    }

    //! Comes to hold the samples from \p start to \p end, taking those it lacks from \p stream.
    void fill(const stream_view& stream, std::uint64_t start, std::uint64_t end);

    //! Valid until the next fill(). After hand_over() they point into the new owner.
    channel_pointers channels() const;

    //! Trades storage with \p owner, and keeps a copy of the samples from \p next_start on.
    void hand_over(std::vector<sample>& owner, std::uint64_t next_start);

private:
    void keep_from(std::uint64_t start, const std::vector<sample>& source);

    int d_channels;
    std::size_t d_snapshots;
    std::vector<sample> d_samples;
    std::uint64_t d_start = 0;
    std::size_t d_filled = 0;
};

} // namespace gr::robustdoa
