#include "core/band/analyser.h"

#include "core/algebra/angles.h"
#include "core/band/blanker.h"

namespace gr::robustdoa::band
{
namespace
{

using blanking::blanker;

//! Values within this share of the highest are near it: three steps of an 8-bit converter.
constexpr float near_rail = 0.03F;

//! Clipping this share of a Gaussian signal's values leaves products some 35 dB below it.
constexpr double harmful_clipping = 1e-3;

const float* parts(const sample* samples) { return reinterpret_cast<const float*>(samples); }

//! A receiver's offset is what stays constant through a row. Removing it here, and not from the
//! samples, keeps strong signals elsewhere in the band from leaking into its estimate.
void remove_offsets(const cell_block& cells, rvector& energies)
{
    for (int m = 0; m < cells.channels; ++m) {
        for (int k = cells.bins / 2 - taper_reach + 1; k < cells.bins / 2 + taper_reach; ++k) {
            sample mean = 0;
            for (int t = 0; t < cells.frames; ++t) {
                mean += cells.row(t, m)[k];
            }
            mean /= static_cast<float>(cells.frames);
            energies[m] += cells.frames * power_of(mean);
            for (int t = 0; t < cells.frames; ++t) {
                cells.row(t, m)[k] -= mean;
            }
        }
    }
}

void add_first_impulse(const blanker& remover,
                       const window& raw,
                       sample* const* cleaned,
                       cmatrix& sum)
{
    int n = 0;
    while (!remover.has_replaced(n)) {
        ++n;
    }
    cvector impulse(raw.channels);
    for (int m = 0; m < raw.channels; ++m) {
        impulse[m] = raw.rows[m][n] - cleaned[m][n];
    }
    if (impulse.allFinite()) {
        impulse.normalize();
        sum.noalias() += impulse.lazyProduct(impulse.adjoint());
    }
}

} // namespace

analyser::analyser(int elements, int bins, bool blank)
    : d_bins(bins), d_blank(blank), d_fft(bins), d_taper(2 * bins), d_rails(elements)
{
    // The bins' powers add up to the samples'. Alternating signs put the centre in the middle.
    constexpr double mean_square = 0.42 * 0.42 + (0.5 * 0.5 + 0.08 * 0.08) / 2;
    for (int n = 0; n < bins; ++n) {
        const double turn = 2 * pi * n / bins;
        const double blackman = 0.42 - 0.5 * std::cos(turn) + 0.08 * std::cos(2 * turn);
        d_taper[2 * n] = d_taper[2 * n + 1] =
            static_cast<float>((n % 2 ? -blackman : blackman) / (bins * std::sqrt(mean_square)));
    }
}

damage analyser::analyse(const window& samples, spectrogram& tiles)
{
    const int channels = samples.channels;
    const int hop = d_bins / 2;
    const auto length = static_cast<int>(samples.snapshots) / hop * hop;
    tiles.resize(length / hop - 1);
    std::fill(d_rails.begin(), d_rails.end(), rail{});
    const auto remover = std::make_unique<blanker>(channels);
    sample* const* cleaned =
        d_cleaned.resize(channels, (tiles.row_frames() + 1) * hop + blanker::frame);
    cell_block cells{
        d_cells.make<sample>(tiles.row_frames() * channels * d_bins), 0, channels, d_bins
    };
    auto* scratch = d_scratch.make<float>(2 * bin_multiple * tiles.row_frames() * channels);

    damage found{ 0, {}, cmatrix::Zero(channels, channels) };
    int done = 0; // of the samples; the last `held` of those are in `cleaned`
    int held = 0;
    int blanked = 0;
    rvector offset_energies = rvector::Zero(channels);
    for (int r = 0; r < tiles.d_rows; ++r) {
        const interval frames = tiles.frames_of({ r, r + 1 });
        while (held < (frames.size() + 1) * hop) {
            const int count = std::min(blanker::frame, length - done);
            const window in = samples.slice(done, count);
            std::array<sample*, max_elements> out{};
            std::transform(
                cleaned, cleaned + channels, out.begin(), [&](sample* row) { return row + held; });
            if (d_blank) {
                const int available = std::min(count + blanker::margin, length - done);
                const int replaced = remover->clean(in.rows.data(), count, available, out.data());
                blanked += replaced;
                if (replaced > 0) {
                    add_first_impulse(*remover, in, out.data(), found.impulses);
                }
            }
            for (int m = 0; m < channels; ++m) {
                if (!d_blank) {
                    std::transform(in.rows[m], in.rows[m] + count, out[m], [](sample z) {
                        return blanking::is_usable(z.real(), z.imag()) ? z : 0;
                    });
                }
                d_rails[m].follow(in.rows[m], out[m], count);
            }
            done += count;
            held += count;
        }
        cells.frames = frames.size();
        transform(cleaned, cells);
        remove_offsets(cells, offset_energies);
        sum_products(cells,
                     scratch,
                     tiles.row_data(r),
                     static_cast<int>(tiles.d_totals.rows()),
                     &tiles.d_frame_powers(0, frames.begin));
        add_mirror_products(cells, tiles.d_mirror_products.data());
        tiles.d_totals += tiles.row(r);
        held -= frames.size() * hop;
        for (int m = 0; m < channels; ++m) {
            std::copy_n(cleaned[m] + frames.size() * hop, held, cleaned[m]);
        }
    }
    tiles.finish(offset_energies);

    found.blanked_fraction = static_cast<double>(blanked) / length;
    for (int m = 0; m < channels; ++m) {
        if (d_rails[m].clips(length)) {
            found.clipped_channels.push_back(m);
        }
    }
    return found;
}

void analyser::transform(sample* const* cleaned, const cell_block& cells)
{
    auto* frame = d_frame.make<sample>(d_bins);
    for (int m = 0; m < cells.channels; ++m) {
        for (int t = 0; t < cells.frames; ++t) {
            multiply_floats(parts(cleaned[m] + t * d_bins / 2),
                            d_taper.data(),
                            2 * d_bins,
                            reinterpret_cast<float*>(frame));
            d_fft(frame, cells.row(t, m));
        }
    }
}

//! Impulses that clip do no harm once they are replaced, so only the cleaned samples are counted.
void analyser::rail::follow(const sample* raw, const sample* cleaned, int count)
{
    const float highest = highest_finite(parts(raw), 2 * count, level);
    if (highest > level) {
        *this = { highest, {} };
    }
    const rail_count more =
        count_at_rail(parts(cleaned), 2 * count, (1 - near_rail) * level, level);
    hits = { hits.at + more.at, hits.near + more.near };
}

//! Values pile up at the highest. With none near it, the converter's steps are merely coarse.
bool analyser::rail::clips(std::size_t samples) const
{
    return hits.at > harmful_clipping * 2 * static_cast<double>(samples) && hits.near > 0 &&
           hits.at > hits.near;
}

} // namespace gr::robustdoa::band
