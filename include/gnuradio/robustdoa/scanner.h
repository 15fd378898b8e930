#pragma once

#include <gnuradio/robustdoa/estimator.h>

namespace gr::robustdoa
{

//! The lowest and highest radio frequency, in hertz.
using frequency_range = std::pair<double, double>;

constexpr int most_signals = 4096;

struct scanner_options {
    std::optional<int> bins;                //!< a power of two; unset: about 2.5 kHz a bin
    std::vector<frequency_range> watch_hz;  //!< signals centred elsewhere are left out; empty: none
    std::vector<frequency_range> ignore_hz; //!< signals centred here are left out
    std::optional<sector> sector_deg;       //!< unset: the array's default sector
    int max_signals = 256;                  //!< in one window, up to most_signals
    bool blank = true;                      //!< whether to remove impulses first
    bool elevation = false;                 //!< whether to find that too, as an estimator does
};

struct scan_request {
    bool waterfall = false;
    //! The window shares its first scanner::overlap() samples with one before, or its last with one
    //! after. A burst in the shared part is listed by only one of the two.
    bool follows = false;
    bool followed = false;
};

struct band_signal {
    double frequency_hz = 0;
    double bandwidth_hz = 0; //!< of a flat spectrum with the same spread
    double start_s = 0;      //!< from the window's first sample
    double duration_s = 0;
    double azimuth_deg = 0;
    double sigma_deg = 0;
    double snr_db = 0;   //!< at one element, while it is on, in its bandwidth or that of a bin
    double power_db = 0; //!< at one element, while it is on, relative to a sample of modulus 1
    bool burst = false;  //!< it is off for part of the window
    int emitter = 0;     //!< within a window, hops and repeated bursts share this and a bearing
    std::optional<double> elevation_deg; //!< positive upward, if it was asked for
    std::optional<double> elevation_sigma_deg;
};

//! What one window held. Bin k lies (k - bins / 2) / bins sample rates from the centre.
struct scan_result {
    doa_status status = doa_status::no_signal;
    std::vector<band_signal> signals; //!< by rising frequency
    bool truncated = false;           //!< there were more, and the strongest are kept
    double blanked_fraction = 0;
    std::vector<int> clipped_channels; //!< if any, some signals may be the receiver's own
    std::vector<int> bad_channels;
    bool elevation_is_signed = true; //!< false for a flat array, which cannot tell above from below
    std::vector<float> bin_powers_db;
    std::vector<float> bin_noise_db;
    std::vector<float> bin_azimuths_deg;       //!< of the strongest signal there, or NaN
    std::vector<float> waterfall_db;           //!< on request: row after row of bins
    std::vector<float> waterfall_azimuths_deg; //!< the same
};

/*!
 * \brief Finds every signal in a window of the whole band, and its bearing.
 *
 * Wrong arguments throw std::invalid_argument; bad samples only ever give a status. A result
 * depends on its window alone. One object serves one thread at a time.
 */
class ROBUSTDOA_API scanner
{
public:
    scanner(const antenna_array& array,
            double center_frequency_hz,
            double sample_rate_hz,
            const scanner_options& options = {});
    scanner(scanner&&) noexcept;
    scanner& operator=(scanner&&) noexcept;
    ~scanner();

    /*!
     * \param channels one pointer an element, each to \p samples samples
     * \param samples min_samples() to max_snapshots
     * \return a result that stays valid until the next call
     */
    const scan_result& scan(const std::complex<float>* const* channels,
                            std::size_t samples,
                            const scan_request& request = {});

    int bins() const;
    std::size_t min_samples() const;
    std::size_t usual_samples() const;
    std::size_t overlap() const;

    //! From one row of the waterfall to the next.
    std::size_t row_samples() const;

    sector sector_deg() const;

    //! As an estimator's, at the centre frequency.
    const std::string& geometry_advice() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::robustdoa
