#pragma once

namespace gr::robustdoa
{

class segment;

//! How many snapshots of oversampled or filtered input are worth one independent snapshot.
struct redundancy {
    double in_noise = 1;    //!< for telling a signal from noise
    double in_bearings = 1; //!< for the error of a bearing, which also depends on the signal
};

//! Measures redundancy from the autocorrelations of the cleaned signal and noise.
redundancy measure_redundancy(segment& part);

} // namespace gr::robustdoa
