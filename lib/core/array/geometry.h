#pragma once

#include <gnuradio/robustdoa/antenna_array.h>

namespace gr::robustdoa
{

//! How far from a line, as a share of its length, measured positions may lie.
constexpr double straightness = 0.01;

//! Seen from above.
struct baseline {
    double along_x = 0; //!< unit vector
    double along_y = 0;
    double length_m = 0;
};

baseline longest_baseline(const std::vector<position>& positions_m);

//! Whether the positions, seen from above, are neither one point nor a line.
bool spans_a_plane(const std::vector<position>& positions_m);

//! Whether the positions all lie in one level plane.
bool is_level(const std::vector<position>& positions_m);

//! Whether they lie on one line in space, and not only as seen from above.
bool is_straight(const std::vector<position>& positions_m);

} // namespace gr::robustdoa
