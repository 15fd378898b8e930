#pragma once

#include "lineup.h"

#include <gnuradio/robustdoa/beam_choice.h>

namespace gr::robustdoa::beams
{

//! Throws std::invalid_argument unless the value suits its kind.
void check(const beam_choice& choice);

//! Picks one output's source from window after window.
class follower
{
public:
    follower(const beam_choice& choice, double tolerance_deg);

    //! Starts afresh, as if it had followed nothing yet.
    void choose(const beam_choice& choice);

    //! Keeps its aim, for a new lineup whose ids mean other sources.
    void forget_sources();

    //! Takes a tracker's latest. A list that lacks its track, as another frequency's does, is moot.
    void hear_tracks(const std::vector<int>& ids, const std::vector<double>& azimuths_deg);

    //! Null if its source is not among them.
    const talker* pick(const std::vector<talker>& talkers);

private:
    const talker* by_rank(const std::vector<talker>& talkers, const talker* held) const;
    const talker* nearest(const std::vector<talker>& talkers) const;
    bool is_another(const talker& heard) const;

    beam_choice d_choice;
    double d_tolerance_deg;
    std::uint64_t d_held = 0;
    std::optional<double> d_aim_deg;
    std::vector<std::uint64_t> d_heard_beside; //!< these were on with its source, so are not it
    std::vector<double> d_other_tracks_deg;
};

} // namespace gr::robustdoa::beams
