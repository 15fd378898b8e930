#pragma once

#include "core/algebra/matrix.h"

#include <algorithm>
#include <vector>

namespace gr::robustdoa::band
{

//! From `begin` up to, but not including, `end`.
struct interval {
    int begin = 0;
    int end = 0;

    int size() const { return end - begin; }
    bool holds(int place) const { return begin <= place && place < end; }
    interval widened(int by) const { return { begin - by, end + by }; }
    interval within(interval other) const
    {
        return { std::max(begin, other.begin), std::min(end, other.end) };
    }
    interval joined(interval other) const
    {
        return { std::min(begin, other.begin), std::max(end, other.end) };
    }
};

enum axis : int { frequency_axis, time_axis };

constexpr axis across(axis along) { return along == time_axis ? frequency_axis : time_axis; }

//! A rectangle of tiles. A tile is one bin of one row, and a row is a few frames.
struct box {
    interval bins;
    interval rows;

    interval& operator[](axis along) { return along == time_axis ? rows : bins; }
    interval operator[](axis along) const { return along == time_axis ? rows : bins; }
    box with(axis along, interval part) const
    {
        box changed = *this;
        changed[along] = part;
        return changed;
    }
    box line(axis along, int place) const { return with(along, { place, place + 1 }); }
    box within(const box& other) const
    {
        return { bins.within(other.bins), rows.within(other.rows) };
    }
    box joined(const box& other) const
    {
        return { bins.joined(other.bins), rows.joined(other.rows) };
    }

    //! Whether they overlap or share part of a side.
    bool touches(const box& other) const
    {
        const box common = within(other);
        return std::min(common.bins.size(), common.rows.size()) >= 0 &&
               common.bins.size() + common.rows.size() > 0;
    }
};

//! One value a tile: bins x rows.
using tile_map = Eigen::ArrayXXf;

template <typename Map>
auto part_of(Map& map, const box& where)
{
    return map.block(where.bins.begin, where.rows.begin, where.bins.size(), where.rows.size());
}

// Of the Blackman taper, whose leakage falls by 18 dB an octave.
constexpr double taper_noise_bins = 1.727; //!< the equivalent noise bandwidth
constexpr double taper_variance = 0.4524;  //!< of a carrier's spectrum, in bins squared
constexpr int taper_reach = 3;             //!< the half-width of the main lobe, in bins

//! The covariance between the channels in each tile of a window. Frames overlap by half.
class spectrogram
{
public:
    spectrogram(int elements, int bins);

    int bins() const { return d_bins; }
    int row_frames() const { return d_row_frames; }
    int frames() const { return static_cast<int>(d_frame_powers.cols()); }
    interval frames_of(interval rows) const;
    box whole() const { return { { 0, d_bins }, { 0, d_rows } }; }

    //! The channels that are neither silent nor stuck. Vectors and matrices have one entry for each
    //! of these.
    const channel_list& live() const { return d_live; }
    int channels() const { return static_cast<int>(d_live.size()); }

    //! The mean over the cells.
    cmatrix covariance(const box& where) const;

    //! How many independent snapshots of noise the cells are worth.
    double snapshots(const box& where) const;

    //! The sum over each tile's frames of |weights^H cell|^2.
    tile_map beam_energy(const box& where, const cvector& weights) const;

    //! Each tile's mean power, whitened by its bin's entry of the \p inverses of covariances.
    void whitened_power(const std::vector<cmatrix>& inverses, tile_map& powers) const;

    //! Each bin's energy in those rows, summed over the channels.
    Eigen::ArrayXf energies(interval rows) const;

    //! Bins x frames, summed over the channels.
    const Eigen::ArrayXXf& frame_powers() const { return d_frame_powers; }

    //! The energy in a bin, over all channels, that is the conjugate of its mirror bin's waveform.
    double image_energy(int bin) const;

private:
    friend class analyser;

    //! A Hermitian matrix is packed as by sum_products(), one column an entry.
    using packed = Eigen::Map<const Eigen::MatrixXf>;

    void resize(int frames);
    float* row_data(int row) { return &d_products[row * d_totals.size()]; }
    packed row(int row) const;
    void finish(const rvector& offset_energies);
    Eigen::VectorXf pack(const cmatrix& form) const;

    int d_elements;
    int d_bins;
    int d_row_frames;
    int d_rows = 0;
    channel_list d_live;
    double d_floor = 0;
    std::vector<float> d_products;
    Eigen::MatrixXf d_totals;
    Eigen::ArrayXXf d_frame_powers;
    Eigen::ArrayXXcf d_mirror_products;
    std::vector<double> d_levels;  //!< running sums over the frames of each row's noise level
    std::vector<double> d_squares; //!< and of its square
    mutable Eigen::MatrixXf d_whiteners;
};

//! Reorders \p values.
double median(std::vector<double>& values);

} // namespace gr::robustdoa::band
