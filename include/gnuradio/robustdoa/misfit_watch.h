#pragma once

#include <algorithm>
#include <utility>

namespace gr::robustdoa
{

//! Notices when window after window fits the array worse than real antennas do.
class misfit_watch
{
public:
    static constexpr const char* advice =
        "the signals fit this array worse than real antennas do, so its bearings may be wrong. "
        "The usual causes are a diameter typed as the radius, swapped cables, a wrong frequency, "
        "and channels that are not calibrated";

    //! Takes a window that has a bearing. Returns true the first time that the advice holds.
    bool update(bool misfit_is_high)
    {
        d_lead = std::clamp(d_lead + (misfit_is_high ? 1 : -1), 0, lead_windows);
        d_holds = d_lead == lead_windows || (d_holds && d_lead > 0);
        return d_holds && !std::exchange(d_has_spoken, true);
    }

    bool holds() const { return d_holds; }

private:
    //! High windows must come to outnumber the others by this many. Antennas that misfit in one
    //! window of five get there once in a million.
    static constexpr int lead_windows = 10;

    int d_lead = 0;
    bool d_holds = false;
    bool d_has_spoken = false;
};

} // namespace gr::robustdoa
