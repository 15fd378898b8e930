#include "core/adaptive.h"

#include "core/algebra/angles.h"
#include "core/array/geometry.h"
#include "core/clean/envelope.h"
#include "core/locate/faults.h"
#include "core/locate/spectrum.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Enough for the bearing of interference, which is an aside.
constexpr std::size_t impulse_snapshots = 256;

//! Rare peaks of a source's own envelope are no further above its mean: 15 dB.
constexpr double crest_factor = 32;

//! What is kept of impulses has less energy than what is dropped. If it comes in long runs it is
//! the tail of their ringing, with under a tenth; a Gaussian burst that loses its peaks keeps more.
constexpr double ringing_excess = 10;

//! Two sightings in one beam are of one transmitter if they are within this many error bars, or
//! this angle, by which a source may well move during a window.
constexpr double same_source_deviations = 3;
constexpr double same_source_turn = radians(1);

//! Waves and outliers are estimated in turn until the bearings move by less than this many error
//! bars, and the noise falls by less than this factor.
constexpr int max_wave_passes = 12;
constexpr double settled_deviations = 0.4;
constexpr double settled_noise = 0.85;

bool holds_non_zero(const window& samples)
{
    for (int m = 0; m < samples.channels; ++m) {
        if ((samples.row(m).array() != sample(0)).any()) {
            return true;
        }
    }
    return false;
}

double apart(const source& a, const source& b) { return turn_between(a.toward, b.toward).norm(); }

} // namespace

adaptive_method::adaptive_method(const antenna_array& array,
                                 const manifold& whole,
                                 const method_settings& settings)
    : d_antennas(array), d_array(whole), d_settings(settings)
{
}

window_findings& adaptive_method::estimate(const window& samples, sample* const* cleaned)
{
    d_found.sources.clear();
    d_found.impulses.reset();
    d_found.spectrum_db.assign(d_array.whole().grid_size(), 0);
    d_found.outlier_fraction = 0;
    d_found.failure = doa_status::no_signal;
    for (int m = 0; cleaned && m < samples.channels; ++m) {
        std::fill_n(cleaned[m], samples.snapshots, 0);
    }
    d_found.channels = channel_list::LinSpaced(samples.channels, 0, samples.channels - 1);
    d_layers[0].take(samples);
    const bool is_blank = d_layers[0].drawn().samples().snapshots == 0;
    if (is_blank && !holds_non_zero(samples)) {
        return d_found;
    }

    channel_list kept = is_blank ? d_found.channels : d_layers[0].drawn().live_channels();
    view array = d_array;
    finding steady;
    do {
        if (kept.size() < array.channels()) {
            array = array.rows(kept);
            d_found.channels = d_found.channels(kept).eval();
            d_layers[0].take(samples.only(d_found.channels));
        }
        if (!split_into_layers()) {
            return d_found;
        }
        steady = locate_steady(array);
        kept = plugged_rows(array, steady);
    } while (kept.size() < array.channels());

    const cmatrix remainder = std::move(steady.remainder);
    add_layer(0, std::move(steady));
    for (int layer = 1; layer < d_layers.size(); ++layer) {
        add_layer(layer,
                  d_locator.locate(array, d_layers[layer].seen(), {}, &d_layers[layer - 1].seen()));
    }
    list_for_target(locate_impulses(array));

    d_found.outlier_fraction = d_layers.outlier_fraction();
    draw_spectrum(
        array, d_found.sources, remainder, d_layers[0].seen().noise.mean(), d_found.spectrum_db);
    if (cleaned) {
        d_layers.write_cleaned(only_rows(cleaned, d_found.channels).data());
    }
    return d_found;
}

//! A second signal can pass for one channel's noise, so a model must have room for all.
int adaptive_method::least_rank() const { return d_settings.sources > 1 ? *d_settings.sources : 0; }

//! Returns false, with the reason in the findings, if there is nothing to work from.
bool adaptive_method::split_into_layers()
{
    if (!channels_suffice()) {
        d_found.failure = doa_status::too_few_channels;
    } else if (!d_layers.split(least_rank())) {
        d_found.failure = doa_status::bad_samples;
        d_found.outlier_fraction = 1;
    }
    return d_found.failure == doa_status::no_signal;
}

//! Judged by the strongest signals that there are.
channel_list adaptive_method::plugged_rows(const view& array, const finding& steady)
{
    for (int layer = d_layers.size() - 1; layer > 0; --layer) {
        if (d_layers[layer].seen().rank > 0) {
            return robustdoa::plugged_rows(d_locator, array, d_layers[layer].seen());
        }
    }
    return robustdoa::plugged_rows(
        d_locator, array, d_corrected ? *d_corrected : d_layers[0].seen(), steady.log_evidence);
}

bool adaptive_method::channels_suffice() const
{
    if (d_found.channels.size() <= d_settings.sources.value_or(1)) {
        return false;
    }
    if (d_found.channels.size() == d_antennas.elements()) {
        return true;
    }
    std::vector<position> positions_m;
    for (const int m : d_found.channels) {
        positions_m.push_back(d_antennas.positions_m()[m]);
    }
    // What is left of a ring must not be a line, or each bearing could be its mirror image.
    return longest_baseline(positions_m).length_m > straightness * d_antennas.aperture_m() &&
           (d_antennas.is_linear() || spans_a_plane(positions_m));
}

finding adaptive_method::locate_steady(const view& array)
{
    const source_count count{ d_settings.sources };
    std::optional<finding> settled =
        d_layers[0].cleaned().is_short() ? settle_on_waves(array) : std::nullopt;
    finding best =
        settled ? std::move(*settled) : d_locator.locate(array, d_layers[0].seen(), count);
    d_corrected.reset();
    for (const artefact kind : { artefact::offset, artefact::skew }) {
        std::optional<evidence> seen = d_artefacts.without(kind, d_layers[0], least_rank());
        if (!seen) {
            continue;
        }
        finding other = d_locator.locate(array, *seen, count);
        const double doubt = 1 / (1 + std::exp(best.log_evidence - other.log_evidence));
        const bool leaves_nothing = best.has_signal() && !other.has_signal();
        if (leaves_nothing && (doubt < 0.5 || best.sources[0].snr > 1)) {
            // Coherent power above the noise is never "no signal", but it may have no direction.
            for (source& wave : best.sources) {
                wave.covariance += doubt * (array.whole().blind_covariance() - wave.covariance);
            }
            best.log_evidence = std::max(best.log_evidence, other.log_evidence);
        } else if (other.log_evidence + decisive_log_odds > best.log_evidence) {
            // An artefact that passed for a source would be a confident phantom.
            best = std::move(other);
            d_corrected = std::move(seen);
        }
    }
    return best;
}

//! So few snapshots' eigenvectors predict a sample worse than the waves do. Returns none if there
//! are no waves to start from.
std::optional<finding> adaptive_method::settle_on_waves(const view& array)
{
    segment& steady = d_layers[0];
    std::optional<finding> found;
    direction_list waves = d_locator.sketch(array, steady.seen(), { d_settings.sources });
    for (int passes = 0; passes < max_wave_passes && !waves.empty(); ++passes) {
        cmatrix responses(array.channels(), waves.size());
        for (int k = 0; k < responses.cols(); ++k) {
            responses.col(k) = array(waves[k]);
        }
        const std::optional<factor_model> model =
            model_in_span(steady.seen().covariance, responses);
        if (!model) {
            break;
        }
        steady.clean_again(*model);
        found = d_locator.locate(array, steady.seen(), { d_settings.sources });
        const auto has_stayed = [&](const source& now) {
            return std::any_of(waves.begin(), waves.end(), [&](direction was) {
                return turn_between(now.toward, was).norm() <
                       settled_deviations * std::sqrt(now.covariance.trace());
            });
        };
        if (std::all_of(found->sources.begin(), found->sources.end(), has_stayed) &&
            steady.seen().noise[0] > settled_noise * model->noise[0] &&
            !steady.cleaned().soften_if_heavy_tailed()) {
            break;
        }
        waves = directions_of(found->sources);
    }
    return found;
}

void adaptive_method::add_layer(int layer, finding found)
{
    source_list& listed = d_found.sources;
    const auto earlier = static_cast<std::ptrdiff_t>(listed.size());
    for (source& wave : found.sources) {
        wave.layer = layer;
        wave.is_burst = !wave.is_guess && (layer > 0 || is_keyed(d_layers[0], wave.weights));
        const auto twin =
            std::find_if(listed.begin(), listed.begin() + earlier, [&](const source& other) {
                return !other.is_guess && are_one(wave, other);
            });
        if (twin == listed.begin() + earlier) {
            listed.push_back(std::move(wave));
        } else if (wave.power > twin->power) {
            // What seemed steady may be only the edges of the burst.
            wave.is_burst =
                twin->is_burst || twin->snr < 1 || wave.power > crest_factor * twin->power;
            *twin = std::move(wave);
        }
    }
}

bool adaptive_method::are_one(const source& a, const source& b) const
{
    const double deviation = std::sqrt(a.covariance.trace() + b.covariance.trace());
    return apart(a, b) < std::min(same_source_turn + same_source_deviations * deviation,
                                  d_array.whole().array().small_turn());
}

//! Also takes off the list what is left of them in the steady layer.
source_list adaptive_method::locate_impulses(const view& array)
{
    segment& steady = d_layers[0];
    const evidence* seen = d_impulses.find(
        steady, d_settings.seek_bursts ? steady.samples().snapshots : impulse_snapshots);
    if (!seen) {
        return {};
    }
    finding found = d_locator.locate(array, *seen, {}, &steady.seen());
    // Any values at all have some nearest plane wave, so a single event must fit one well.
    if (found.sources.empty() ||
        !(found.has_direction || d_settings.seek_bursts || d_impulses.recurs(steady))) {
        return {};
    }
    const source& strongest = found.sources[0];
    if (d_impulses.are_pulses(steady, strongest.weights)) {
        add_layer(d_layers.size(), std::move(found));
        return {};
    }
    const double share =
        static_cast<double>(steady.cleaned().dropped_count()) / steady.cleaned().kept_snapshots();
    for (source& wave : d_found.sources) {
        if (wave.is_guess || apart(wave, strongest) > array.whole().array().small_turn()) {
            continue;
        }
        const double least_excess = wave.is_burst ? ringing_excess : 1;
        if (wave.layer == 0 && least_excess * wave.power < share * strongest.power &&
            is_spiky(steady, wave.weights)) {
            wave.is_guess = true;
            wave.covariance = array.whole().blind_covariance();
        } else if (strongest.power < crest_factor * wave.power && are_one(wave, strongest)) {
            return {}; // they are that source's own peaks, or its edges
        }
    }
    d_found.impulses = strongest.toward;
    return std::move(found.sources);
}

void adaptive_method::list_for_target(source_list impulses)
{
    source_list& listed = d_found.sources;
    const auto is_wanted = [&](const source& wave) {
        return !wave.is_guess && wave.is_burst == d_settings.seek_bursts;
    };
    if (d_settings.seek_bursts && std::none_of(listed.begin(), listed.end(), is_wanted)) {
        for (source& wave : impulses) {
            wave.is_burst = true;
            listed.push_back(std::move(wave));
        }
    }
    separate(listed);
    std::stable_sort(listed.begin(), listed.end(), [&](const source& a, const source& b) {
        return std::tuple(is_wanted(a), !a.is_guess, a.power) >
               std::tuple(is_wanted(b), !b.is_guess, b.power);
    });
    if (!d_settings.sources) {
        const bool only_wanted = d_settings.seek_bursts && !listed.empty() && is_wanted(listed[0]);
        listed.erase(std::find_if(listed.begin(),
                                  listed.end(),
                                  [&](const source& wave) {
                                      return only_wanted ? !is_wanted(wave) : wave.is_guess;
                                  }),
                     listed.end());
    }
    for (; static_cast<int>(listed.size()) > d_settings.most_sources; listed.pop_back()) {
        listed[0].misfit += listed.back().layer == listed[0].layer ? listed.back().share : 0;
    }
}

} // namespace gr::robustdoa
