#pragma once

#include "core/evidence.h"

namespace gr::robustdoa
{

//! Looks for a signal in the snapshots that the steady analysis dropped.
class burst_finder
{
public:
    /*!
     * \brief The evidence in up to \p most of the dropped snapshots, if they share a direction.
     *
     * It is whitened by the steady covariance, so that a steady source neither hides a burst nor
     * pulls its bearing; whitener() then holds the matrix that did it.
     */
    std::optional<evidence> find(const window& samples, const cleaner& steady, std::size_t most);

    const cmatrix& whitener() const { return d_whitener; }

private:
    bool share_a_direction(const window& samples, const cleaner& steady) const;

    cmatrix d_whitener;
    window_buffer d_dropped;
    pilot d_pilot;
    cleaner d_cleaner;
    redundancy_meter d_meter;
};

//! Whether the dropped snapshots come mostly in long runs, as a transmission's do.
bool drops_are_sustained(const cleaner& steady, std::size_t snapshots);

} // namespace gr::robustdoa
