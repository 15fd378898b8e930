#include "core/array/geometry.h"

#include <algorithm>
#include <cmath>

namespace gr::robustdoa
{

baseline longest_baseline(const std::vector<position>& positions_m)
{
    baseline longest;
    for (const position& a : positions_m) {
        for (const position& b : positions_m) {
            if (const double length_m = std::hypot(b[0] - a[0], b[1] - a[1]);
                length_m > longest.length_m) {
                longest = { (b[0] - a[0]) / length_m, (b[1] - a[1]) / length_m, length_m };
            }
        }
    }
    return longest;
}

bool is_level(const std::vector<position>& positions_m)
{
    const auto [lowest, highest] =
        std::minmax_element(positions_m.begin(),
                            positions_m.end(),
                            [](const auto& a, const auto& b) { return a[2] < b[2]; });
    return (*highest)[2] - (*lowest)[2] <= straightness * longest_baseline(positions_m).length_m;
}

bool is_straight(const std::vector<position>& positions_m)
{
    const baseline longest = longest_baseline(positions_m);
    std::vector<position> side_view = positions_m;
    for (position& at : side_view) {
        at = { at[0] * longest.along_x + at[1] * longest.along_y, at[2], 0 };
    }
    return !spans_a_plane(positions_m) && !spans_a_plane(side_view);
}

bool spans_a_plane(const std::vector<position>& positions_m)
{
    const baseline longest = longest_baseline(positions_m);
    const auto across = [&](const position& p) {
        return p[0] * longest.along_y - p[1] * longest.along_x;
    };
    const auto [least, most] = std::minmax_element(
        positions_m.begin(), positions_m.end(), [&](const position& a, const position& b) {
            return across(a) < across(b);
        });
    return across(*most) - across(*least) > straightness * longest.length_m;
}

} // namespace gr::robustdoa
