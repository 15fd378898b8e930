#pragma once

#include <gnuradio/block.h>
#include <gnuradio/robustdoa/api.h>

namespace gr::robustdoa
{

/*!
 * \brief Replaces impulses and non-finite samples by what the samples around them predict.
 *
 * The same samples are replaced on every channel, with the same weights, so no bearing moves. All
 * other samples, and all tags, pass unchanged and keep their offsets. Twice a second, the message
 * port "status" gives the blanked_fraction since its last message.
 */
class ROBUSTDOA_API impulse_blanker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<impulse_blanker>;

    static constexpr int max_channels = 64;

    //! Throws std::invalid_argument unless there are 1 to max_channels.
    static sptr make(int channels);

    //! The share of snapshots replaced since the flowgraph started.
    virtual double blanked_fraction() const = 0;
};

} // namespace gr::robustdoa
