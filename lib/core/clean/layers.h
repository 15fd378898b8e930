#pragma once

#include "core/clean/segment.h"

namespace gr::robustdoa
{

/*!
 * \brief Splits a window in time: what is steady, the bursts that stand out of that, the bursts
 * that stand out of those, and so on. Each layer holds the signals of those below it too.
 */
class layers
{
public:
    //! A layer takes at least half of what is left, so this many serve sixteen equal time slots.
    static constexpr int max_layers = 5;

    //! Layer 0 must have taken the window. Returns false if no snapshot is fit to keep.
    bool split(int least_rank);

    int size() const { return d_size; }
    segment& operator[](int layer) { return d_layers[layer]; }

    //! Of the whole window.
    double outlier_fraction() const;

    //! Writes the whole window, cleaned. Snapshots that were dropped are left as they are.
    void write_cleaned(sample* const* cleaned);

private:
    bool clean(int layer);
    bool lift_transmissions(int layer);

    window d_window;
    int d_least_rank = 0;
    int d_size = 0;
    std::array<segment, max_layers> d_layers;
    //! Each layer's snapshots in the window. Layer 0 lists none while it is the only one.
    std::array<std::vector<std::uint32_t>, max_layers> d_members;
};

} // namespace gr::robustdoa
