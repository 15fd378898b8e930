#pragma once

#include "core/clean/cleaner.h"

namespace gr::robustdoa
{

//! How many snapshots of oversampled or filtered input are worth one independent snapshot.
struct redundancy {
    double in_noise = 1;    //!< for telling a signal from noise
    double in_bearings = 1; //!< for the error of a bearing, which also depends on the signal
};

//! Measures redundancy from the autocorrelations of the cleaned signal and noise.
class redundancy_meter
{
public:
    redundancy measure(const window& samples, cleaner& cleaned);

private:
    window_buffer d_cleaned;
    std::vector<sample> d_noise;
    std::vector<sample> d_signal;
};

} // namespace gr::robustdoa
