#pragma once

#include <gnuradio/robustdoa/scanner.h>

namespace gr::robustdoa::band
{

//! A stretch of the band.
struct channel {
    double centre_hz = 0;
    double width_hz = 0;

    //! By the rule of the blocks that keep something for each frequency.
    bool is_shared_with(const channel& other) const;
};

//! What one emitter sent in one window.
struct sighting {
    int id = 0;
    channel occupied; //!< for a hopper, all that it has been seen to use
    bool hops = false;
    band_signal strongest;
};

//! Knows emitters again from window to window, by frequency and bearing. Those that are silent
//! while the array turns are turned with those that are heard.
class roster
{
public:
    //! One sighting for each band_signal::emitter, in that order. \p time_s never decreases.
    std::vector<sighting> update(const std::vector<band_signal>& signals, double time_s);

private:
    struct entry {
        sighting last;
        double time_s;
    };

    std::vector<entry>::iterator nearest_to(const sighting& now);
    //! The median, over those that were in the last window too.
    double common_turn_deg(const std::vector<sighting>& seen);

    std::vector<entry> d_entries;
    double d_time_s = 0;
    int d_last_id = 0;
};

} // namespace gr::robustdoa::band
