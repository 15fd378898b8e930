#include "core/adaptive.h"

#include "core/array/geometry.h"
#include "core/clean/faults.h"
#include "core/locate/burst_verdict.h"
#include "core/locate/report.h"
#include "core/short_window.h"
#include "core/source_lists.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr double loud_ratio = 10;

//! Enough for the bearing of interference, which is an aside.
constexpr std::size_t impulse_snapshots = 256;

//! A direction that lasts or recurs may fit the array as badly as real antennas do. A single event
//! must fit it well, since any values at all have some nearest plane wave.
constexpr double recurring_leakage = 0.4;
constexpr double single_event_leakage = 0.08;

bool holds_non_zero(const window& samples)
{
    return std::any_of(
        samples.rows.begin(), samples.rows.begin() + samples.channels, [&](const sample* row) {
            return std::any_of(
                row, row + samples.snapshots, [](sample z) { return z != sample(0); });
        });
}

} // namespace

adaptive_estimator::adaptive_estimator(const antenna_array& array,
                                       double frequency_hz,
                                       sector sector_deg,
                                       const settings& chosen)
    : d_array(array), d_settings(chosen), d_manifold(array, frequency_hz, sector_deg),
      d_search(d_manifold)
{
}

void adaptive_estimator::estimate(const window& all_channels, doa_result& result)
{
    d_cleaned = false;
    d_pilot.draw(all_channels);
    if (d_pilot.samples().snapshots == 0) {
        const bool broken = holds_non_zero(all_channels); // which can only be non-finite
        result.status = broken ? doa_status::bad_samples : doa_status::no_signal;
        result.outlier_fraction = broken ? 1 : 0;
        return;
    }
    use_channels(all_channels, d_pilot.live_channels());
    // A second signal can pass for one channel's noise, so a model must have room for all.
    d_least_rank = d_settings.sources > 1 ? *d_settings.sources : 0;
    if (!analyse_steady(result, true)) {
        use_channels(all_channels, channel_list(d_channels));
        analyse_steady(result, false);
    }
    for (int m = 0; m < all_channels.channels; ++m) {
        if (!(d_channels.array() == m).any()) {
            result.bad_channels.push_back(m);
        }
    }
    if (d_cleaned) {
        analyse_dropped(result);
    }
}

void adaptive_estimator::use_channels(const window& all_channels, const channel_list& channels)
{
    d_channels = channels;
    d_manifold.select(channels);
    d_samples = all_channels;
    d_samples.channels = static_cast<int>(channels.size());
    for (int row = 0; row < channels.size(); ++row) {
        d_samples.rows[row] = all_channels.rows[channels[row]];
    }
    if (d_samples.channels < all_channels.channels) {
        d_pilot.draw(d_samples);
    }
}

bool adaptive_estimator::channels_suffice() const
{
    if (d_samples.channels <= d_settings.sources.value_or(1)) {
        return false;
    }
    if (d_samples.channels == d_array.elements() || d_array.is_linear()) {
        return true;
    }
    // What is left of a ring must not be a line, or each bearing could be its mirror image.
    std::vector<position> positions_m;
    for (const int m : d_channels) {
        positions_m.push_back(d_array.positions_m()[m]);
    }
    return spans_a_plane(positions_m);
}

int adaptive_estimator::most_sources() const
{
    return std::min(d_settings.max_sources, d_samples.channels - 1);
}

//! Returns false if it must start again.
bool adaptive_estimator::analyse_steady(doa_result& result, bool may_start_again)
{
    d_cleaned = false;
    if (!channels_suffice()) {
        result.status = doa_status::too_few_channels;
        return true;
    }
    if (d_pilot.samples().snapshots == 0 || !d_cleaner.clean(d_samples, d_pilot, d_least_rank)) {
        result.status = doa_status::bad_samples;
        result.outlier_fraction = 1;
        return true;
    }
    d_cleaned = true;

    evidence seen = gather_evidence();
    signal_subspace subspace(seen);
    subspace_fit found = fit(subspace);
    if (may_start_again && revise_assumptions(subspace, found)) {
        return false;
    }

    if (found.waves.sources() > 0 && d_cleaner.is_short()) {
        settle_on_waves(d_manifold, d_cleaner, seen, found.waves);
        subspace.update();
        const int sources = found.waves.sources();
        found.rank = sources;
        found.waves =
            refine(d_manifold, subspace.target(sources, sources).matrix, found.waves.azimuths);
    }
    d_noise_power = seen.noise / seen.noise_share;
    result.outlier_fraction = d_cleaner.outlier_fraction();
    if (found.waves.sources() > 0) {
        report_sources(
            d_search, subspace, found, d_noise_power, d_settings.sources.has_value(), result);
    }
    result.status = result.azimuths_deg.empty() ? doa_status::no_signal : doa_status::ok;
    report_spectrum(d_manifold, seen, found.waves, d_scratch, result);
    return true;
}

//! Returns whether the fit showed a source that was missed, or channels that hold no signal.
bool adaptive_estimator::revise_assumptions(const signal_subspace& subspace,
                                            const subspace_fit& found)
{
    if (!d_settings.sources && found.rank < most_sources() &&
        noise_hides_a_source(subspace, found, d_cleaner, d_search)) {
        d_least_rank = found.rank + 1;
        return true;
    }
    const evidence& seen = subspace.seen();
    const channel_list sound =
        channels_with_signal(d_cleaner.covariance(), seen.snapshots, seen.repeats.in_noise);
    if (sound.size() == d_channels.size() || sound.size() == 0) {
        return false;
    }
    // One loud channel would pass for so much noise that anything fits.
    const rvector& noise = d_cleaner.model().noise;
    const bool is_loud = noise.maxCoeff() > loud_ratio * noise(sound).mean();
    // Two signals can cancel in a sound channel's correlations, and echoes at its antenna. But
    // echoes can mimic an unplugged antenna too, so the other channels must have need of them.
    const int sources = found.waves.sources();
    if (sources > 1 && found.rank >= seen.rank && !is_loud && fits_closely(subspace, found) &&
        (d_settings.sources || sources <= seen.rank || !fits_without_echoes(seen, sound))) {
        return false;
    }
    d_channels = d_channels(sound).eval();
    return true;
}

bool adaptive_estimator::fits_without_echoes(evidence seen, const channel_list& rows)
{
    if (seen.rank < 1 || seen.rank >= rows.size()) {
        return true;
    }
    seen.covariance = seen.covariance(rows, rows).eval();
    d_manifold.select(d_channels(rows));
    const signal_subspace subspace(seen);
    const subspace_fit plain = fit_given_count(subspace, d_search, seen.rank);
    d_manifold.select(d_channels);
    return fits_closely(subspace, plain);
}

evidence adaptive_estimator::gather_evidence()
{
    evidence seen;
    seen.covariance = d_cleaner.covariance();
    seen.snapshots = d_cleaner.kept_snapshots();
    seen.sensitivity = d_cleaner.sensitivity();
    if (!d_cleaner.analysis()) {
        seen.noise = noise_floor * seen.covariance.trace().real() / seen.channels();
        seen.rank = d_settings.sources ? *d_settings.sources
                                       : count_in_few_snapshots(seen, d_search, most_sources());
        return seen;
    }
    seen.repeats = d_meter.measure(d_samples, d_cleaner);
    const double independent = seen.snapshots / seen.repeats.in_noise;
    const factor_analysis& analysis = *d_cleaner.analysis();
    const factor_model model = seen.repeats.in_noise > 1
                                   ? analysis.simplest(independent, d_least_rank)
                                   : d_cleaner.model();
    // A given count may include echoes, or sources that are not there.
    const bool imposed = d_settings.sources && model.rank() == d_least_rank;
    seen.rank = imposed ? analysis.simplest(independent, 0).rank() : model.rank();
    seen.noise = model.noise.mean();
    seen.noise_share = d_cleaner.noise_share(model.rank());
    seen.covariance.diagonal().array() += seen.noise - model.noise.array();
    return seen;
}

subspace_fit adaptive_estimator::fit(const signal_subspace& subspace)
{
    if (d_settings.sources) {
        return fit_given_count(subspace, d_search, *d_settings.sources);
    }
    if (!d_cleaner.analysis() && subspace.seen().rank > 0) {
        return fit_given_count(subspace, d_search, subspace.seen().rank);
    }
    return fit_unknown_count(subspace, d_search, most_sources());
}

void adaptive_estimator::analyse_dropped(doa_result& result)
{
    const bool sustained = drops_are_sustained(d_samples, d_cleaner);
    if (locate_dropped(sustained, d_settings.seek_bursts || sustained)) {
        const double share =
            static_cast<double>(d_cleaner.dropped_count()) / d_cleaner.kept_snapshots();
        weigh_burst(d_manifold,
                    { d_burst, share, sustained },
                    d_settings.seek_bursts,
                    !d_settings.sources,
                    result);
    }
}

//! Fills d_burst and returns true if the dropped snapshots hold a plane wave.
bool adaptive_estimator::locate_dropped(bool sustained, bool may_answer)
{
    const std::optional<evidence> seen =
        d_bursts.find(d_samples, d_cleaner, may_answer ? d_samples.snapshots : impulse_snapshots);
    if (!seen) {
        return false;
    }
    d_manifold.whiten(d_bursts.whitener());
    const signal_subspace subspace(*seen);
    const subspace_fit found = d_settings.sources && may_answer
                                   ? fit_given_count(subspace, d_search, *d_settings.sources)
                                   : fit_unknown_count(subspace, d_search, most_sources());
    const double leak = found.waves.sources() > 0 ? leakage(subspace, found.waves, 0) : 1;
    const bool is_wave =
        (leak < single_event_leakage && found.waves.sources() == 1) ||
        (leak < recurring_leakage && (sustained || d_bursts.recurs(d_samples, d_cleaner)));
    if (is_wave) {
        keep_sources(d_burst, 0);
        report_sources(
            d_search, subspace, found, d_noise_power, d_settings.sources.has_value(), d_burst);
    }
    if (is_wave && may_answer) {
        report_spectrum(d_manifold, *seen, found.waves, d_scratch, d_burst);
    }
    d_manifold.select(d_channels);
    return is_wave && !d_burst.azimuths_deg.empty();
}

void adaptive_estimator::write_cleaned(const window& all_channels, sample* const* cleaned)
{
    std::array<sample*, max_elements> rows{};
    for (int m = 0; m < all_channels.channels; ++m) {
        std::fill_n(cleaned[m], all_channels.snapshots, 0);
    }
    if (d_cleaned) {
        for (int row = 0; row < d_channels.size(); ++row) {
            rows[row] = cleaned[d_channels[row]];
        }
        d_cleaner.write_cleaned(d_samples, rows.data());
    }
}

} // namespace gr::robustdoa
