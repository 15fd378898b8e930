#pragma once

#include <complex>

namespace gr::robustdoa::band
{

//! The kernels' counts are multiples of this.
constexpr int bin_multiple = 16;

//! The transforms of consecutive frames: for each frame, each channel's bins, aligned to 64 bytes.
struct cell_block {
    std::complex<float>* values;
    int frames;
    int channels;
    int bins;

    std::complex<float>* row(int frame, int channel) const
    {
        return values + (frame * channels + channel) * bins;
    }
};

/*!
 * Sums x_i conj(x_j) over the frames. Row i * channels + j of \p products gets the real part for
 * i <= j, and row j * channels + i the imaginary part. Row t of \p powers gets frame t's power,
 * summed over the channels. \p scratch holds 2 * bin_multiple * frames * channels aligned floats.
 */
void sum_products(
    const cell_block& cells, float* scratch, float* products, int stride, float* powers);

//! Adds x[k] x[bins - k], unconjugated, to sums[channel * bins / 2 + k - 1] for k from 1 to bins
//! / 2.
void add_mirror_products(const cell_block& cells, std::complex<float>* sums);

//! out[n] = a[n] b[n]
void multiply_floats(const float* a, const float* b, int count, float* out);

//! The highest of \p values and \p least. NaN and infinity do not count.
float highest_finite(const float* values, int count, float least);

struct rail_count {
    int at = 0;
    int near = 0;
};

//! How many values equal \p rail, and how many lie between \p near and it.
rail_count count_at_rail(const float* values, int count, float near, float rail);

} // namespace gr::robustdoa::band
