#pragma once

#include "core/band/emitters.h"

namespace gr::robustdoa::band
{

//! One transmission: a rectangle in which an emitter is on. Frequencies are in bins.
struct outline {
    box where;
    interval frames;
    double centre = 0;
    double width = 0;
    double energy = 0; //!< summed over the frames and the channels
    double power = 0;  //!< at one element, while it is on
    double snr = 0;
    int emitter = 0;
    tile_map energies; //!< of each tile of `where`
};

//! Where in its pieces an emitter is on.
std::vector<outline>
outlines_of(const emitter& sender, const spectrogram& tiles, const patch_finder& floor);

} // namespace gr::robustdoa::band
