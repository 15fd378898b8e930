#pragma once

#include <gnuradio/robustdoa/doa_result.h>

#include "core/clean/bursts.h"
#include "core/locate/source_count.h"

namespace gr::robustdoa
{

//! Method "adaptive": from a window of samples to a result.
class adaptive_estimator
{
public:
    struct settings {
        std::optional<int> sources;
        int max_sources;
        bool seek_bursts;
    };

    adaptive_estimator(const antenna_array& array,
                       double frequency_hz,
                       sector sector_deg,
                       const settings& chosen);

    //! Azimuths come out as fitted, not wrapped. \p result must be empty on entry.
    void estimate(const window& all_channels, doa_result& result);

    //! Of the last window. Bad channels, and windows that gave nothing to keep, are zero.
    void write_cleaned(const window& all_channels, sample* const* cleaned);

    //! The channels that the last window was judged on.
    const channel_list& working_channels() const { return d_channels; }

    const std::vector<double>& grid_deg() const { return d_manifold.grid_deg(); }

private:
    void use_channels(const window& all_channels, const channel_list& channels);
    bool channels_suffice() const;
    int most_sources() const;
    bool analyse_steady(doa_result& result, bool may_start_again);
    bool revise_assumptions(const signal_subspace& subspace, const subspace_fit& found);
    bool fits_without_echoes(evidence seen, const channel_list& rows);
    evidence gather_evidence();
    subspace_fit fit(const signal_subspace& subspace);
    void analyse_dropped(doa_result& result);
    bool locate_dropped(bool sustained, bool may_answer);

    antenna_array d_array;
    settings d_settings;
    manifold d_manifold;
    grid_search d_search;
    pilot d_pilot;
    cleaner d_cleaner;
    redundancy_meter d_meter;
    burst_finder d_bursts;

    channel_list d_channels;
    window d_samples;
    int d_least_rank = 0;
    bool d_cleaned = false;
    double d_noise_power = 0;
    doa_result d_burst;
    std::vector<float> d_scratch;
};

} // namespace gr::robustdoa
