#pragma once

#include <gnuradio/block.h>
#include <gnuradio/robustdoa/scanner.h>

namespace gr::robustdoa
{

/*!
 * \brief Finds every signal in the band, and its bearing, in one complex stream an antenna.
 *
 * Each window gives one dictionary on the message port "signals", and one for each occupied channel
 * on the message port "doa". Windows overlap a little, so that no short burst is cut. The block
 * follows the tags rx_freq, rx_rate, rx_time and rx_gap, and no window straddles a retune or a gap.
 *
 * Wrong arguments throw std::invalid_argument and change nothing. Any thread may call the setter.
 */
class ROBUSTDOA_API band_scanner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<band_scanner>;

    /*!
     * \param array the antennas, in the order of the inputs
     * \param center_frequency_hz, sample_rate_hz the band, until tags give another
     * \param options as for a scanner
     * \param window samples of each channel in a window; unset: scanner::usual_samples()
     * \param threads how many windows to work on at once
     */
    static sptr make(const antenna_array& array,
                     double center_frequency_hz,
                     double sample_rate_hz,
                     const scanner_options& options = {},
                     std::optional<int> window = std::nullopt,
                     int threads = 1);

    virtual double center_frequency_hz() const = 0;

    //! A new frequency counts as a retune: the window that was being filled is dropped.
    virtual void set_center_frequency_hz(double center_frequency_hz) = 0;

    //! Samples from one window's start to the next.
    virtual int hop() const = 0;
};

} // namespace gr::robustdoa
