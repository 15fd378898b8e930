#pragma once

#include "core/algebra/workspace.h"
#include "core/band/interpolator.h"

#include <cstdint>

namespace gr::robustdoa::blanking
{

/*!
 * Finds impulses as what a model of the band cannot predict, and puts the prediction in their
 * place.
 *
 * Steady signals are predictable, so even the strongest neither hides an impulse nor is cut by its
 * removal. Every channel has the same samples replaced, with the same weights: the whole is one
 * linear map along time, which leaves each source's phases across the array as they were.
 */
class blanker
{
public:
    //! The usual error is measured in cells this long. What fills most of one is not an impulse.
    static constexpr int cell = 64;
    //! The most samples that one call cleans.
    static constexpr int frame = 16 * cell;
    //! How many samples it looks at on each side of them.
    static constexpr int margin = cell + reach;

    explicit blanker(int channels);

    //! The next samples do not continue the last.
    void restart() { d_has_past = false; }

    /*!
     * Cleans the next \p count samples of every channel, at most a frame.
     * \param available how many \p in holds: count + margin, or fewer if the stream breaks off
     * \return how many snapshots were replaced
     */
    int clean(const std::complex<float>* const* in,
              int count,
              int available,
              std::complex<float>* const* out);

    //! Whether the last call replaced snapshot \p n.
    bool has_replaced(int n) const { return d_missing[margin + n] != 0; }

private:
    static constexpr int span = frame + 2 * margin;
    //! Those of a span, which start a reach into it.
    static constexpr int most_cells = (span - 2 * reach) / cell;

    //! Bit c stands for cell c.
    using cell_set = std::uint32_t;

    //! Room for a span of each of several channels, and for the kernels to read beyond its ends.
    class rows : public planar_rows
    {
    public:
        explicit rows(int channels);
        rows(const rows&) = delete;
        rows& operator=(const rows&) = delete;

    private:
        workspace d_room;
    };

    int cells() const { return (d_length - 2 * reach) / cell; }

    void load(const std::complex<float>* const* in, int available);
    void discard_unusable(planar_row x);
    float repair();
    bool keeps_model(float error_power);
    bool refit();
    void mute_far_edge();
    void zero_missing();
    float measure_errors();
    float measure_cells();
    float usual_peak(int start) const;
    bool is_edge_effect(int n) const;
    bool is_echo(int n) const;
    bool is_stray_signal(int n) const;
    bool follows_run(int n) const;
    void mark_impulses();
    void fill_marked();
    correlation measure_correlation();

    int d_channels;
    int d_length = span; //!< of the part of the span in use: whole cells, and reach at each end
    int d_begin = 0;     //!< where in the span the stream's own samples begin
    int d_end = span;    //!< and end
    float d_power = 0;   //!< of the last samples fitted
    float d_fitted_error = 0; //!< the error power at the last fit
    int d_frames_since_fit = 0;
    bool d_has_past = false;
    band_model d_model;
    std::array<float, 2 * reach> d_echo_shares{}; //!< of an error, that its neighbours may cause
    interpolator d_interpolator;
    rows d_samples, d_errors, d_past, d_tapered;
    std::array<float, margin> d_taper{};
    std::array<float, span> d_peaks{}; //!< the largest squared error of any channel
    std::array<std::uint8_t, span> d_missing{};
    std::array<float, most_cells> d_energies{};        //!< of each cell's errors
    std::array<float, most_cells + 2> d_usual_peaks{}; //!< of each cell, between two zeros
    cell_set d_changed = 0;                            //!< whose errors the last step changed
    std::vector<int> d_filled, d_marked;               //!< the missing samples, old and new
    std::vector<int> d_places;
    std::vector<upcoming> d_upcoming; //!< of each channel, this frame's output and the next input
};

} // namespace gr::robustdoa::blanking
