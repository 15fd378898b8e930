#include "core/band/blanker.h"

#include "core/algebra/angles.h"

#include <hwy/base.h>

#include <cmath>
#include <cstring>
#include <limits>

namespace gr::robustdoa::blanking
{
namespace
{

//! An impulse's squared error is over this many medians. Gaussian errors pass it once in 2^10 if
//! the channels move as one, and far more rarely if they do not.
constexpr float threshold = 10;

//! Two impulses in a row are taken for the start of a long one, whose tail need pass only this
//! share of the threshold. Tails left in would teach the model to predict, and so keep, such runs.
constexpr float tail_share = 0.3F;

//! A frame is cleaned again if the model was this much worse than the one fitted afterwards.
constexpr double stale_misfit = 1.25;
constexpr int max_fits = 5;

//! While the errors' power stays within this factor, the model is fitted only once in a while.
constexpr float steady_error = 1.15F;
constexpr int frames_between_fits = 8;

//! Each round uncovers the impulses that larger ones hid.
constexpr int max_rounds = 12;

//! Errors are measured afresh once they have shrunk by this in power, to be rid of rounding.
constexpr float trusted_range = 1e8F;

//! The largest squared error that a break in the stream causes near it, as a share of the power.
constexpr float edge_error = 0.03F;

void copy(planar_row from, int count, planar_row to)
{
    std::copy_n(from.re, count, to.re);
    std::copy_n(from.im, count, to.im);
}

void clear(planar_row row, int count)
{
    std::fill_n(row.re, count, 0.0F);
    std::fill_n(row.im, count, 0.0F);
}

} // namespace

blanker::rows::rows(int channels)
{
    constexpr int part = reach + span;
    float* start = d_room.make<float>(2 * part * channels) + reach;
    static_cast<planar_rows&>(*this) = { { start, start + part }, channels, 2 * part };
}

blanker::blanker(int channels)
    : d_channels(channels), d_samples(channels), d_errors(channels), d_past(channels), d_tapered(1)
{
    for (int n = 0; n < margin; ++n) {
        d_taper[n] = static_cast<float>(0.5 - 0.5 * std::cos(pi * (n + 0.5) / margin));
    }
    d_places.reserve(span);
}

int blanker::clean(const std::complex<float>* const* in,
                   int count,
                   int available,
                   std::complex<float>* const* out)
{
    d_length = (count + cell - 1) / cell * cell + 2 * margin;
    // Impulses would spoil a fit, so the last frame's model cleans, and the result is fitted.
    for (int fit = 0; fit < max_fits; ++fit) {
        load(in, std::min(available, d_length - margin));
        mute_far_edge();
        if (keeps_model(repair()) || !refit()) {
            break;
        }
    }
    for (int m = 0; m < d_channels; ++m) {
        join(d_samples[m].from(margin), count, out[m]);
        copy(d_samples[m].from(count), margin, d_past[m]);
    }
    d_has_past = true;
    return static_cast<int>(std::count(&d_missing[margin], &d_missing[margin + count], 1));
}

//! What lies beyond a break counts as missing, since zeros there would make an edge.
void blanker::load(const std::complex<float>* const* in, int available)
{
    d_missing.fill(1);
    d_begin = d_has_past ? 0 : margin;
    d_end = margin + available;
    std::fill(d_missing.begin() + d_begin, d_missing.begin() + d_end, 0);
    for (int m = 0; m < d_channels; ++m) {
        const planar_row x = d_samples[m];
        if (d_has_past) {
            copy(d_past[m], margin, x);
        } else {
            clear(x, margin);
        }
        clear(x.from(d_end), d_length - d_end);
        if (!split(in[m], available, x.from(margin))) {
            discard_unusable(x);
        }
    }
}

//! A channel that gives mostly NaN falls silent, and does not take the others with it.
void blanker::discard_unusable(planar_row x)
{
    for (int start = margin; start < d_end; start += cell) {
        const int end = std::min(start + cell, d_end);
        d_places.clear();
        for (int n = start; n < end; ++n) {
            if (!is_usable(x.re[n], x.im[n])) {
                x.set(n, 0);
                d_places.push_back(n);
            }
        }
        if (2 * static_cast<int>(d_places.size()) <= end - start) {
            for (const int n : d_places) {
                d_missing[n] = 1;
            }
        }
    }
}

//! The last samples have no errors to be judged by, yet a huge one there would spoil the fit.
void blanker::mute_far_edge()
{
    const int start = d_length - cell;
    find_peaks(d_samples.from(start), cell, &d_peaks[start]);
    const float limit = threshold * usual_peak(start);
    for (int n = d_length - reach; n < d_length; ++n) {
        for (int m = 0; m < d_channels && d_peaks[n] > limit; ++m) {
            d_samples[m].set(n, 0);
        }
    }
}

//! \return the power of the errors that are left
float blanker::repair()
{
    float measured = measure_errors();
    float left = measured;
    bool unfilled = std::memchr(&d_missing[reach], 1, d_length - 2 * reach) != nullptr;
    unfilled = unfilled || mark_impulses();
    for (int round = 1; unfilled; ++round) {
        fill_missing();
        left = measure_peaks();
        const bool rounded = left * trusted_range < measured && round < max_rounds;
        if (rounded) {
            zero_missing();
            measured = measure_errors();
        }
        unfilled = rounded || (round < max_rounds && mark_impulses());
    }
    return left / static_cast<float>(d_length);
}

bool blanker::keeps_model(float error_power)
{
    const auto [lower, higher] = std::minmax(error_power, d_fitted_error);
    if (d_has_past && higher < steady_error * lower && ++d_frames_since_fit < frames_between_fits) {
        return true;
    }
    d_fitted_error = error_power;
    d_frames_since_fit = 0;
    return false;
}

//! \return whether the model that it replaces was stale
bool blanker::refit()
{
    const correlation measured = measure_correlation();
    d_power = static_cast<float>(measured[0].real() / (d_channels * (d_end - d_begin)));
    const double misfit = d_model.misfit(measured);
    d_model = band_model(measured);
    for (int k = 1; k <= reach; ++k) {
        d_echo_shares[reach - k] = d_echo_shares[reach + k - 1] =
            std::min(1.0F, 4 * std::norm(d_model.taps()[k]));
    }
    const bool stale = misfit > stale_misfit * d_model.misfit(measured);
    d_fitted_error = stale ? 0 : d_fitted_error;
    return stale;
}

void blanker::zero_missing()
{
    for (int m = 0; m < d_channels; ++m) {
        for (const int n : d_places) {
            d_samples[m].set(n, 0);
        }
    }
}

//! \return as measure_peaks()
float blanker::measure_errors()
{
    for (int m = 0; m < d_channels; ++m) {
        filter_errors(d_samples[m].from(reach),
                      d_length - 2 * reach,
                      d_model.taps(),
                      d_errors[m].from(reach));
    }
    return measure_peaks();
}

//! \return the errors' energy
float blanker::measure_peaks()
{
    std::fill_n(&d_peaks[d_length - reach], reach, 0.0F);
    return find_peaks(d_errors.from(reach), d_length - 2 * reach, &d_peaks[reach]);
}

//! The median of a cell, from every other sample that is not missing.
float blanker::usual_peak(int start) const
{
    static_assert(cell == 2 * std::tuple_size_v<shortlist>);
    constexpr float last = std::numeric_limits<float>::max();
    shortlist peaks;
    int count = 0;
    for (int i = 0; i < cell / 2; ++i) {
        peaks[i] = d_peaks[start + 2 * i] + static_cast<float>(d_missing[start + 2 * i]) * last;
        count += 1 - d_missing[start + 2 * i];
    }
    return count > 0 ? ranked(peaks, count / 2) : 0;
}

bool blanker::is_edge_effect(int n) const
{
    return (n < d_begin + reach || n >= d_end - reach) && d_peaks[n] < edge_error * d_power;
}

//! Whether a larger error nearby could have caused this one, by way of the prediction.
bool blanker::is_echo(int n) const
{
    return weighted_peak(&d_peaks[n], d_echo_shares) > d_peaks[n];
}

bool blanker::follows_run(int n) const
{
    return n - 2 >= d_begin && d_missing[n - 2] && d_missing[n - 1];
}

//! The cells on both sides count too, so a signal that keys on or off raises the bar at its edge.
bool blanker::mark_impulses()
{
    int last_marked = -1;
    bool was_tail = false;
    float before = 0;
    float here = usual_peak(reach);
    for (int start = reach; start < d_length - reach; start += cell) {
        const float after = start + cell < d_length - reach ? usual_peak(start + cell) : 0;
        const float limit = threshold * std::max({ before, here, after });
        static_assert(cell == 64);
        for (auto bits = bits_above(&d_peaks[start], tail_share * limit); bits; bits &= bits - 1) {
            const int n = start + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(bits));
            if (d_missing[n]) {
                continue;
            }
            // Until its start has been replaced, the errors after an impulse are its echo.
            const bool is_tail =
                follows_run(n) && (last_marked < n - 2 || (last_marked == n - 1 && was_tail));
            if ((is_tail || d_peaks[n] > limit) && !is_edge_effect(n) && !is_echo(n)) {
                d_missing[n] = 1;
                last_marked = n;
                was_tail = is_tail;
            }
        }
        before = here;
        here = after;
    }
    return last_marked >= 0;
}

void blanker::fill_missing()
{
    d_places.clear();
    const std::uint8_t* end = &d_missing[d_length - reach];
    for (const std::uint8_t* next = &d_missing[reach];
         (next = static_cast<const std::uint8_t*>(std::memchr(next, 1, end - next)));
         ++next) {
        d_places.push_back(static_cast<int>(next - d_missing.data()));
    }
    d_interpolator.prepare(d_model.taps(), d_places);
    d_interpolator.apply(d_errors, d_samples);
}

//! Summed over the channels. The ends are tapered, or a strong signal would leak everywhere.
correlation blanker::measure_correlation()
{
    correlation sums{};
    const planar_row x = d_tapered[0];
    const int length = d_end - d_begin;
    for (int m = 0; m < d_channels; ++m) {
        clear(x, d_length);
        copy(d_samples[m].from(d_begin), length, x);
        for (int n = 0; n < std::min(margin, length); ++n) {
            x.set(n, x.at(n) * d_taper[n]);
            x.set(length - 1 - n, x.at(length - 1 - n) * d_taper[n]);
        }
        const lags own = correlate(x, d_length);
        for (int k = 0; k <= reach; ++k) {
            sums[k] += own[k];
        }
    }
    return sums;
}

} // namespace gr::robustdoa::blanking
