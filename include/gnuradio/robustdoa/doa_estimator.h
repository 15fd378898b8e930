#pragma once

#include <gnuradio/block.h>
#include <gnuradio/robustdoa/estimator.h>

namespace gr::robustdoa
{

/*!
 * \brief Finds bearings in one complex stream an antenna, a window at a time.
 *
 * Each window gives a dictionary on the message port "doa", the strongest bearing (if any) on the
 * message port "angle", and a vector of spectrum_points floats on the optional stream output.
 * The message port "command" takes "frequency_hz" and "sources". The block follows the tags
 * rx_freq, rx_rate, rx_time and rx_gap, and no window straddles a retune or a gap.
 *
 * Wrong arguments throw std::invalid_argument and change nothing. Any thread may call the setters.
 */
class ROBUSTDOA_API doa_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<doa_estimator>;

    //! Point i of the stream output lies i / spectrum_points of the way across the sector.
    static constexpr int spectrum_points = 360;
    static constexpr int max_threads = 64;

    /*!
     * \param array the antennas, in the order of the inputs
     * \param frequency_hz the signal's radio frequency, until a tag or a command gives another
     * \param snapshots samples of each channel in a window, 1 to max_snapshots
     * \param options as for an estimator
     * \param hop samples from one window's start to the next; unset: \p snapshots
     * \param sample_rate_hz gives windows their time if no rx_rate tag comes
     * \param threads how many windows to work on at once
     */
    static sptr make(const antenna_array& array,
                     double frequency_hz,
                     int snapshots,
                     const estimator_options& options = {},
                     std::optional<int> hop = std::nullopt,
                     std::optional<double> sample_rate_hz = std::nullopt,
                     int threads = 1);

    virtual double frequency_hz() const = 0;

    //! A new frequency counts as a retune: the window that was being filled is dropped.
    virtual void set_frequency_hz(double frequency_hz) = 0;

    virtual std::optional<int> sources() const = 0;

    //! Unset: count them.
    virtual void set_sources(std::optional<int> sources) = 0;
};

} // namespace gr::robustdoa
