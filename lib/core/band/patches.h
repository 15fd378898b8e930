#pragma once

#include "core/band/content.h"

namespace gr::robustdoa::band
{

//! A rectangle throughout which the same signals are heard.
struct patch {
    //! How firmly its weakest signal is established.
    double support() const { return heard.powers.minCoeff() * heard.snapshots; }

    box where;
    content heard;
    bool is_rough = false; //!< a burst's, which may reach as far again on each side
};

//! Cuts a spectrogram into patches, by coherence alone: it needs no noise floor, and yields one.
class patch_finder
{
public:
    //! Those that show in the mean over the window, best supported first; then the bursts.
    std::vector<patch> find(const spectrogram& tiles);

    //! In one cell of one channel, for each bin.
    const Eigen::ArrayXf& noise() const { return d_noise; }

    //! Each channel's noise over the mean.
    const rvector& noise_shares() const { return d_shares; }

private:
    //! One bin, or one row, of a box.
    struct line {
        cmatrix covariance;
        double snapshots = 0;
        bool is_coherent = false;
        content heard;
        bool is_taken = false;
    };

    //! A box with more power than its bins usually have.
    struct proposal {
        bool operator<(const proposal& other) const { return log_ratio() < other.log_ratio(); }
        double log_ratio() const { return count * (mean - 1 - std::log(mean)); }

        box where;
        double count; //!< of independent powers
        double mean;
    };

    std::vector<line> lines_of(const box& where, axis along) const;
    void measure_shares(const std::vector<line>& bins);
    void measure_surprise(std::vector<line>& bins);
    void describe(std::vector<line>& lines) const;
    int reach(std::vector<line>& lines, int seed, int step) const;
    std::vector<patch> runs(std::vector<line>& lines, const box& where, axis along) const;
    std::vector<patch> turns(const patch& crowded) const;
    std::vector<proposal> propose_bursts(const std::vector<patch>& steady);
    bool is_impulse(const box& where) const;
    void add_bursts(std::vector<patch>& found);

    const spectrogram* d_tiles = nullptr;
    rvector d_shares;
    Eigen::ArrayXf d_noise;
    tile_map d_surprise;
    Eigen::ArrayXXd d_sums;
};

} // namespace gr::robustdoa::band
