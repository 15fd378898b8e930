#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

namespace gr::robustdoa
{

using sample = std::complex<float>;

//! Zero where the sample tells nothing of the level.
inline double power_of(sample z)
{
    const double power = std::norm(std::complex<double>(z));
    return std::isfinite(power) ? power : 0;
}

//! Channels x snapshots of samples that live elsewhere.
struct window {
    std::array<const sample*, max_elements> rows{};
    int channels = 0;
    std::size_t snapshots = 0;

    window slice(std::size_t first, std::size_t count) const
    {
        window part = *this;
        for (int m = 0; m < channels; ++m) {
            part.rows[m] += first;
        }
        part.snapshots = count;
        return part;
    }
};

//! Room for a window, kept from one use to the next.
class window_buffer
{
public:
    //! Makes room, and returns a pointer to each row.
    sample* const* resize(int channels, std::size_t snapshots)
    {
        d_samples.resize(std::max(d_samples.size(), channels * snapshots));
        d_view.channels = channels;
        d_view.snapshots = snapshots;
        for (int m = 0; m < channels; ++m) {
            d_view.rows[m] = d_rows[m] = d_samples.data() + m * snapshots;
        }
        return d_rows.data();
    }

    //! Copies the snapshots index(0) to index(count - 1) of \p from.
    template <typename Index>
    const window& gather(const window& from, std::size_t count, const Index& index)
    {
        resize(from.channels, count);
        for (int m = 0; m < from.channels; ++m) {
            for (std::size_t i = 0; i < count; ++i) {
                d_rows[m][i] = from.rows[m][index(i)];
            }
        }
        return d_view;
    }

    const window& view() const { return d_view; }

private:
    std::vector<sample> d_samples;
    std::array<sample*, max_elements> d_rows{};
    window d_view;
};

} // namespace gr::robustdoa
