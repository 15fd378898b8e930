#pragma once

#include <cstdint>
#include <optional>

namespace gr::robustdoa
{

//! Split as in an rx_time tag, since one double cannot count samples since 1970.
struct timestamp {
    double whole_s;
    double fraction_s;
};

//! The time of each sample of one stream, from what its tags have said so far.
class stream_clock
{
public:
    explicit stream_clock(std::optional<double> rate_hz) : d_rate_hz(rate_hz) {}

    //! \return whether the rate differs from one known before
    bool set_rate(std::uint64_t offset, double rate_hz);

    //! \return whether samples may be missing: true unless \p time continues the count
    bool set_time(std::uint64_t offset, timestamp time);

    //! Samples were lost just before \p offset; 0 stands for an unknown number.
    void skip(std::uint64_t offset, double lost);

    std::optional<timestamp> time_at(std::uint64_t offset) const;

private:
    std::optional<double> d_rate_hz;
    std::optional<timestamp> d_anchor;
    std::uint64_t d_anchor_offset = 0;
};

} // namespace gr::robustdoa
