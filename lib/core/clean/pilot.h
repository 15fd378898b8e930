#pragma once

#include "core/algebra/matrix.h"
#include "core/clean/window.h"

#include <cstdint>

namespace gr::robustdoa
{

//! A few snapshots spread over a window, on which the model settles before it meets them all.
class pilot
{
public:
    static constexpr std::size_t max_snapshots = 128;

    //! Draws from \p samples, passing over snapshots that hold only zeros and non-finite values.
    void draw(const window& samples);

    const window& samples() const { return d_buffer.view(); }

    //! The channels that are neither dead, nor mostly non-finite, nor mostly stuck at one value.
    channel_list live_channels() const;

    //! Each channel's usual power, which up to half of the samples cannot sway.
    rvector usual_powers();

private:
    void allow_for_lasting_levels(rvector& powers) const;

    window d_whole;
    window_buffer d_buffer;
    std::array<std::uint32_t, max_snapshots> d_chosen{};
    Eigen::ArrayXXd d_powers; //!< snapshots x channels
    Eigen::ArrayXXd d_sorted;
};

} // namespace gr::robustdoa
