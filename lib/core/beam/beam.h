#pragma once

#include "lineup.h"

namespace gr::robustdoa::beams
{

using sample = std::complex<float>;

//! Part of a window: one row a channel.
using stretch = Eigen::Ref<const Eigen::Matrix<sample, -1, -1, Eigen::RowMajor>>;

/*!
 * \brief Joins one output's windows into a stream that is continuous in gain and phase.
 *
 * Weights are truest at their window's middle, so they glide from one middle to the next, and a
 * null keeps up with a source that moves. A window's second half therefore waits for the next.
 */
class beam
{
public:
    explicit beam(int elements);

    /*!
     * Appends the last window's second half and this one's first to \p stream.
     * \param heard null for silence
     * \param glides whether the last window's weights suit this one too, and the reverse
     * \return whether the source changes between the two halves
     */
    bool advance(const talker* heard,
                 bool glides,
                 const stretch& second_half,
                 const stretch& first_half,
                 std::vector<sample>& stream);

    //! Appends the last window's second half, when no window follows on from it.
    void finish(const stretch& second_half, std::vector<sample>& stream) const;

private:
    std::optional<std::uint64_t> d_id; //!< 0 for silence, and unset before the first window
    cvector d_signature;
    cvector d_weights;
};

} // namespace gr::robustdoa::beams
