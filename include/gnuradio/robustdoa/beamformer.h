#pragma once

#include <gnuradio/block.h>
#include <gnuradio/robustdoa/beam_choice.h>
#include <gnuradio/robustdoa/estimator.h>

namespace gr::robustdoa
{

/*!
 * \brief Gives each chosen source's own signal, with the others nulled and the impulses removed.
 *
 * Every output has one sample for each of the input's, with its tags, and is zero while its source
 * is absent. The tag "beam", and the message port of that name, announce each change of source.
 * The message port "command" takes "rank", "azimuth_deg" or "track", with "output", and what a
 * doa_estimator's takes. "tracks" takes a Bearing Tracker's messages, and "doa" gives bearings.
 *
 * Wrong arguments throw std::invalid_argument and change nothing. Any thread may call the methods.
 */
class ROBUSTDOA_API beamformer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<beamformer>;

    static constexpr int max_outputs = 64;

    /*!
     * \param array, frequency_hz, snapshots, options, sample_rate_hz as for a doa_estimator
     * \param follow one choice for each output
     * \param tolerance_deg how far from a chosen azimuth or track its source may be
     */
    static sptr make(const antenna_array& array,
                     double frequency_hz,
                     int snapshots,
                     const std::vector<beam_choice>& follow = { beam_choice{} },
                     double tolerance_deg = 20,
                     const estimator_options& options = {},
                     std::optional<double> sample_rate_hz = std::nullopt);

    //! One choice for each output, from the next window on.
    virtual void set_follow(const std::vector<beam_choice>& follow) = 0;

    //! Where each output's source was in the last window; unset if it had none.
    virtual std::vector<std::optional<double>> azimuths_deg() const = 0;

    virtual void set_frequency_hz(double frequency_hz) = 0;

    //! Unset: count them.
    virtual void set_sources(std::optional<int> sources) = 0;
};

} // namespace gr::robustdoa
