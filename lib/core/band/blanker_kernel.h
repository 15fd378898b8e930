#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>

namespace gr::robustdoa::blanking
{

//! A sample is predicted from this many on each side.
constexpr int reach = 16;

//! The kernels' counts are multiples of this.
constexpr int count_multiple = 16;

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

//! error[n] = the sum of taps[k] x[n - k] for k from -reach to reach, where taps[0] counts as 1.
//! Reads reach samples beyond each end of \p x.
void filter_errors(planar_row x, int count, const lags& taps, planar_row error);

//! Subtracts steps[i] response[k] from error[places[i] + k], for k from -reach to reach.
void subtract_responses(planar_row response,
                        const int* places,
                        const std::complex<float>* steps,
                        int count,
                        planar_row error);

//! Raises each peak[n] to |x[n]|^2 if it is lower. \return the sum of |x[n]|^2
float raise_peaks(planar_row x, int count, float* peak);

//! The sum of x[n] conj(x[n - k]) at each lag k. Reads reach samples before \p x.
lags correlate(planar_row x, int count);

using shortlist = std::array<float, 2 * count_multiple>;

//! The value that would be at \p rank if \p values, none negative, were sorted.
float ranked(const shortlist& values, int rank);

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
                                     const std::complex<float>* steps,
                                     int count,
                                     planar_row error)
{
    for (int i = 0; i < count; ++i) {
        for (int k = -reach; k <= reach; ++k) {
            error.set(places[i] + k, error.at(places[i] + k) - steps[i] * response.at(k));
        }
    }
}

inline float raise_peaks_plain(planar_row x, int count, float* peak)
{
    float sum = 0;
    for (int n = 0; n < count; ++n) {
        peak[n] = std::max(peak[n], std::norm(x.at(n)));
        sum += std::norm(x.at(n));
    }
    return sum;
}

inline float ranked_plain(shortlist values, int rank)
{
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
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
