#pragma once

#include "beam.h"

#include <gnuradio/robustdoa/estimator.h>

namespace gr::robustdoa::beams
{

//! Gathers windows, and turns each into the next samples of every output.
class separator
{
public:
    separator(int elements, std::size_t snapshots, std::size_t outputs);

    //! How many samples the window has, and how many it lacks.
    std::size_t gathered() const { return d_gathered; }
    std::size_t room() const { return d_raw.cols() - d_gathered; }

    //! At most room() of each channel.
    void gather(const sample* const* channels, std::size_t count);

    //! Finds the sources. A window that a break cuts short reaches back into the one before it.
    const doa_result& listen(estimator& finder);

    const std::vector<talker>& talkers() const { return d_lineup.talkers(); }

    //! After listen(), for each output. \return whether its source changes as the window starts
    bool steer(std::size_t output, const talker* heard);

    //! After steer(), begins the next window.
    void next_window();

    //! Completes the outputs, since what comes next does not follow on. Nothing may be gathered.
    void finish();

    void forget_sources() { d_lineup.clear(); }

    //! What has been made of an output. The caller empties it.
    std::vector<sample>& stream(std::size_t output) { return d_streams[output]; }

private:
    using window = stretch::PlainObject;

    window d_raw;
    window d_cleaned;
    window d_second_half; //!< of the window before; empty after a break
    Eigen::Index d_gathered = 0;
    Eigen::Index d_first = 0; //!< where the gathered samples start in d_cleaned
    lineup d_lineup;
    std::vector<beam> d_beams;
    std::vector<std::vector<sample>> d_streams;
};

} // namespace gr::robustdoa::beams
