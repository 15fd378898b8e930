#pragma once

#include <gnuradio/robustdoa/api.h>

#include <optional>
#include <vector>

namespace gr::robustdoa
{

enum class doa_status {
    ok,
    no_signal,        //!< noise or silence
    bad_samples,      //!< too few finite samples to work from
    too_few_channels, //!< the channels that work cannot locate the sources asked for
};

//! "ok", "no_signal", "bad_samples" or "too_few_channels".
ROBUSTDOA_API const char* to_string(doa_status status);

//! What one window held. The lists of sources run strongest first, and are empty unless `ok`.
struct doa_result {
    doa_status status = doa_status::no_signal;
    std::vector<double> azimuths_deg;
    std::vector<double> sigmas_deg; //!< standard deviation of each azimuth
    std::vector<double> powers_db;  //!< at one element, relative to a sample of modulus 1
    std::vector<double> snrs_db;    //!< at one element, impulses left out
    std::vector<float> spectrum_db; //!< on estimator::grid_deg(), never positive
    double outlier_fraction = 0;    //!< share of the working channels' samples that were rejected
    std::optional<double> impulse_azimuth_deg; //!< set if the rejected samples form a plane wave
    std::vector<int> bad_channels;
    bool burst = false;    //!< the azimuths are those of a burst, not of a steady signal
    bool converged = true; //!< false if `admm` stopped at its iteration limit
};

} // namespace gr::robustdoa
