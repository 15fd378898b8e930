#pragma once

#include "core/clean/cleaner.h"
#include "core/clean/redundancy.h"

namespace gr::robustdoa
{

//! Snapshots that share one covariance, and the evidence in them once the impulses are out.
class segment
{
public:
    //! \p samples must last as long as the segment is used.
    void take(const window& samples);

    //! Takes a copy of the listed snapshots of \p from.
    void take(const window& from, const std::vector<std::uint32_t>& snapshots);

    //! Returns false if no snapshot is fit to keep. The model has room for \p least_rank signals.
    //! \p quieter is a segment with the same noise and fewer signals, if there is one.
    bool clean(int least_rank = 0, const segment* quieter = nullptr);

    //! Cleans it again under \p model, whose noise is the same on every channel.
    void clean_again(const factor_model& model);

    const window& samples() const { return d_samples; }
    const pilot& drawn() const { return d_pilot; }
    cleaner& cleaned() { return d_cleaner; }
    const cleaner& cleaned() const { return d_cleaner; }
    const evidence& seen() const { return d_seen; }

    //! Up to \p most consecutive snapshots, cleaned; dropped ones are zero. Valid until the next
    //! call.
    const window& cleaned_stretch(std::size_t most);

private:
    void describe(int least_rank, const segment* quieter);
    void describe_few();

    window d_samples;
    window_buffer d_copy;
    pilot d_pilot;
    cleaner d_cleaner;
    evidence d_seen;
    redundancy d_repeats;
    window_buffer d_stretch;
};

//! How many of a sample covariance's eigenvalues, largest first, stand out of equal noise.
int rank_in_equal_noise(const rvector& values, double snapshots);

} // namespace gr::robustdoa
