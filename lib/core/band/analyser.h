#pragma once

#include "core/algebra/workspace.h"
#include "core/band/fft.h"
#include "core/band/spectrogram.h"
#include "core/band/spectrogram_kernel.h"
#include "core/clean/window.h"

namespace gr::robustdoa::band
{

//! What the samples suffered before they were transformed.
struct damage {
    double blanked_fraction = 0;
    std::vector<int> clipped_channels;
    cmatrix impulses; //!< the sum of the outer products of a sample of them, each of unit length
};

//! From samples to a spectrogram, a row at a time so that the work stays in the cache.
class analyser
{
public:
    analyser(int elements, int bins, bool blank);

    //! \p samples must hold a frame at least.
    damage analyse(const window& samples, spectrogram& tiles);

private:
    //! The highest value that a channel has given, and how often values came to it.
    struct rail {
        void follow(const sample* raw, const sample* cleaned, int count);
        bool clips(std::size_t samples) const;

        float level = 0;
        rail_count hits;
    };

    void transform(sample* const* cleaned, const cell_block& cells);

    int d_bins;
    bool d_blank;
    fft d_fft;
    std::vector<float> d_taper; //!< each value twice, for a sample's two parts
    window_buffer d_cleaned;
    std::vector<rail> d_rails;
    workspace d_frame, d_cells, d_scratch;
};

} // namespace gr::robustdoa::band
