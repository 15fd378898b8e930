#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::robustdoa::blanking
{

//! A sample is predicted from this many on each side.
constexpr int reach = 16;

//! The kernels' counts are multiples of this.
constexpr int count_multiple = 16;

//! Beyond this, sums of squares could overflow.
constexpr float largest_usable = 1e14F;

inline bool is_usable(float re, float im) { return std::abs(re) + std::abs(im) < largest_usable; }

//! Values at lags 0 to reach of a sequence whose negative lags are their conjugates.
using lags = std::array<std::complex<float>, reach + 1>;

//! Complex samples with their parts apart.
struct planar_row {
    float* re;
    float* im;

    std::complex<float> at(int n) const { return { re[n], im[n] }; }
    planar_row from(int n) const { return { re + n, im + n }; }
    void set(int n, std::complex<float> value) const
    {
        re[n] = value.real();
        im[n] = value.imag();
    }
};

//! One row a channel, evenly spaced.
struct planar_rows {
    planar_row first;
    int count = 1;
    int stride = 0;

    planar_row operator[](int m) const { return first.from(m * stride); }
    planar_rows from(int n) const { return { first.from(n), count, stride }; }
};

//! Parts any number of samples. \return whether all are usable
bool split(const std::complex<float>* in, int count, planar_row out);

//! The reverse.
void join(planar_row in, int count, std::complex<float>* out);

//! Samples that will soon be copied, or null. The channels take turns too briefly for the processor
//! to see each stream coming by itself, and fetching them costs nothing while the filter computes.
using upcoming = std::array<const std::complex<float>*, 2>;

//! error[n] = the sum of taps[k] x[n - k] for k from -reach to reach, where taps[0] counts as 1.
//! Reads reach samples beyond each end of \p x.
void filter_errors(
    planar_row x, int count, const lags& taps, planar_row error, const upcoming& wanted = {});

//! Subtracts steps[i][m] response[k] from errors[m][places[i] + k], for k from -reach to reach.
//! \p response is zero for count_multiple beyond each end.
void subtract_responses(planar_row response,
                        const int* places,
                        planar_rows steps,
                        planar_rows errors);

//! Sets each peak[n] to the largest |x[m][n]|^2. \return the sum of them all
float find_peaks(planar_rows x, int count, float* peak);

//! Bit n is set if values[n] exceeds \p limit, for n up to 64.
std::uint64_t bits_above(const float* values, float limit);

//! The largest product of \p weights with the reach values before \p values and the reach after it.
float weighted_peak(const float* values, const std::array<float, 2 * reach>& weights);

//! The sum of x[n] conj(x[n - k]) at each lag k. The reach samples beyond each end must be zero.
lags correlate(planar_row x, int count);

constexpr int shortlist = 2 * count_multiple;

//! The value that would be at \p rank, or else the last, if a shortlist of every other one of
//! \p values, none negative, were sorted.
float ranked(const float* values, int rank);

// The references for the vector kernels.

inline void filter_errors_plain(planar_row x, int count, const lags& taps, planar_row error)
{
    for (int n = 0; n < count; ++n) {
        std::complex<float> sum = x.at(n);
        for (int k = 1; k <= reach; ++k) {
            sum += taps[k] * x.at(n - k) + std::conj(taps[k]) * x.at(n + k);
        }
        error.set(n, sum);
    }
}

inline void subtract_responses_plain(planar_row response,
                                     const int* places,
                                     planar_rows steps,
                                     planar_rows errors)
{
    for (int m = 0; m < errors.count; ++m) {
        for (int i = 0; i < steps.count; ++i) {
            const planar_row near = errors[m].from(places[i]);
            for (int k = -reach; k <= reach; ++k) {
                near.set(k, near.at(k) - steps[i].at(m) * response.at(k));
            }
        }
    }
}

inline float find_peaks_plain(planar_rows x, int count, float* peak)
{
    float sum = 0;
    for (int n = 0; n < count; ++n) {
        peak[n] = 0;
        for (int m = 0; m < x.count; ++m) {
            peak[n] = std::max(peak[n], std::norm(x[m].at(n)));
            sum += std::norm(x[m].at(n));
        }
    }
    return sum;
}

inline float ranked_plain(const float* values, int rank)
{
    std::array<float, shortlist> sorted{};
    for (int i = 0; i < shortlist; ++i) {
        sorted[i] = values[2 * i];
    }
    std::sort(sorted.begin(), sorted.end());
    return sorted[std::min(rank, shortlist - 1)];
}

inline lags correlate_plain(planar_row x, int count)
{
    lags sums{};
    for (int k = 0; k <= reach; ++k) {
        for (int n = 0; n < count; ++n) {
            sums[k] += x.at(n) * std::conj(x.at(n - k));
        }
    }
    return sums;
}

} // namespace gr::robustdoa::blanking
