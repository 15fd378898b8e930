#pragma once

#include <cstddef>

namespace gr::robustdoa
{

//! A scan table holds its grid points in panels of this many: panel, then term, then point.
constexpr std::size_t panel_width = 64;

//! out[point] = offset + the sum over terms of weights[term] table[point][term].
void scan_table(const float* table,
                std::size_t panels,
                std::size_t terms,
                const float* weights,
                float offset,
                float* out);

//! The reference for the vector kernels.
inline void scan_table_plain(const float* table,
                             std::size_t panels,
                             std::size_t terms,
                             const float* weights,
                             float offset,
                             float* out)
{
    for (std::size_t point = 0; point < panels * panel_width; ++point) {
        const float* column =
            table + point / panel_width * terms * panel_width + point % panel_width;
        double sum = offset;
        for (std::size_t term = 0; term < terms; ++term) {
            sum += weights[term] * column[term * panel_width];
        }
        out[point] = static_cast<float>(sum);
    }
}

} // namespace gr::robustdoa
