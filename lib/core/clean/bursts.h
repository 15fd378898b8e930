#pragma once

#include "core/locate/evidence.h"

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

    //! After find(): whether separate runs of dropped snapshots share the direction too.
    bool recurs(const window& samples, const cleaner& steady);

private:
    bool
    are_aligned(const window& samples, const std::uint32_t* snapshots, std::size_t listed) const;

    cmatrix d_whitener;
    std::vector<std::uint32_t> d_onsets;
    window_buffer d_dropped;
    pilot d_pilot;
    cleaner d_cleaner;
    redundancy_meter d_meter;
};

//! Whether the dropped snapshots are many, or come mostly in long runs, as a transmission's do.
bool drops_are_sustained(const window& samples, const cleaner& steady);

} // namespace gr::robustdoa
