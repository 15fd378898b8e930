#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <vector>

namespace gr::robustdoa
{

//! The response at every point of a grid, laid out for the kernel: in panels of points, and in each
//! panel element by element, real parts before imaginary ones. Points beyond the last are zero.
class grid_table
{
public:
    static constexpr std::size_t panel_width = 32;

    static std::size_t padded(std::size_t points)
    {
        return (points + panel_width - 1) / panel_width * panel_width;
    }

    grid_table() = default;
    grid_table(int elements, std::size_t points)
        : d_elements(elements), d_norms(padded(points)), d_values(2 * elements * d_norms.size())
    {
    }

    int elements() const { return d_elements; }
    std::size_t padded_points() const { return d_norms.size(); }

    //! The squared length of each point's response.
    const float* norms() const { return d_norms.data(); }

    //! The real part of element 0 at \p point; each further part is `panel_width` on.
    const float* at(std::size_t point) const { return &d_values[place(point)]; }

    void set(std::size_t point, const std::complex<double>* values)
    {
        float* part = &d_values[place(point)];
        for (int m = 0; m < d_elements; ++m, part += 2 * panel_width) {
            part[0] = static_cast<float>(values[m].real());
            part[panel_width] = static_cast<float>(values[m].imag());
            d_norms[point] += static_cast<float>(std::norm(values[m]));
        }
    }

private:
    std::size_t place(std::size_t point) const
    {
        return point / panel_width * panel_width * 2 * d_elements + point % panel_width;
    }

    int d_elements = 0;
    std::vector<float> d_norms;
    std::vector<float> d_values;
};

struct scan_job {
    const std::complex<float>* weights; //!< one vector after another: the beams, then the nulls
    int beams;
    int nulls = 0;
    const float* norms = nullptr; //!< if unset, the beams' power is divided by nothing
};

//! A response with less than this share outside the nulls is lost in the rounding of the rest.
constexpr float least_scanned_share = 1e-3F;
constexpr float least_scanned_norm = 1e-30F;

//! out[point] = the power in the beams / (the norm less the power in the nulls). Returns the most.
float scan_table(const grid_table& table, const scan_job& job, float* out);

//! The reference for the vector kernels.
inline float scan_table_plain(const grid_table& table, const scan_job& job, float* out)
{
    constexpr std::size_t width = grid_table::panel_width;
    for (std::size_t point = 0; point < table.padded_points(); ++point) {
        double powers[2] = {};
        for (int n = 0; n < job.beams + job.nulls; ++n) {
            std::complex<double> sum = 0;
            for (int m = 0; m < table.elements(); ++m) {
                const float* part = table.at(point) + 2 * width * m;
                sum += std::conj(job.weights[n * table.elements() + m]) *
                       std::complex(part[0], part[width]);
            }
            powers[n < job.beams ? 0 : 1] += std::norm(sum);
        }
        const double norm = job.norms ? std::max(job.norms[point], least_scanned_norm) : 1;
        out[point] =
            static_cast<float>(powers[0] / std::max(norm - powers[1], least_scanned_share * norm));
    }
    return *std::max_element(out, out + table.padded_points());
}

} // namespace gr::robustdoa
