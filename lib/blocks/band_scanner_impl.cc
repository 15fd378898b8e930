#include <gnuradio/robustdoa/band_scanner.h>

#include "core/require.h"
#include "scan_messages.h"
#include "window_block.h"

#include <gnuradio/io_signature.h>

namespace gr::robustdoa
{
namespace
{

class scanning_worker : public window_worker
{
public:
    //! Tags may state a band that cannot be, which must not stop the flowgraph.
    scanning_worker(const antenna_array& array,
                    const scanner_options& options,
                    const planned_window& where,
                    const gr::logger_ptr& logger)
    {
        try {
            d_scanner.emplace(
                array, where.tuning->frequency_hz, where.rate_hz.value_or(0), options);
        } catch (const std::invalid_argument& error) {
            logger->warn("no signals from sample {} on: {}", where.offset, error.what());
        }
    }

    void run(estimation_job& job) override
    {
        if (d_scanner) {
            const scan_request request{ false, job.where.follows, true };
            job.report = d_scanner->scan(job.channels.data(), job.where.snapshots, request);
        } else {
            job.report.emplace<scan_result>().status = doa_status::bad_samples;
        }
    }

private:
    std::optional<scanner> d_scanner;
};

tuning tuning_of(double center_frequency_hz, sector sector_deg)
{
    tuning made{ center_frequency_hz, {} };
    made.options.sector_deg = sector_deg;
    return made;
}

class band_scanner_impl : public band_scanner, public window_block
{
public:
    band_scanner_impl(const antenna_array& array,
                      double center_frequency_hz,
                      double sample_rate_hz,
                      const scanner_options& options,
                      int window,
                      int hop,
                      int threads)
        : gr::block("band_scanner",
                    gr::io_signature::make(array.elements(), array.elements(), sizeof(sample)),
                    gr::io_signature::make(0, 0, 0)),
          window_block(array,
                       tuning_of(center_frequency_hz,
                                 options.sector_deg.value_or(array.default_sector_deg())),
                       window,
                       hop,
                       sample_rate_hz,
                       threads,
                       [array, options, logger = d_logger](const planned_window& where) {
                           return std::make_unique<scanning_worker>(array, options, where, logger);
                       }),
          d_hop(hop), d_sector_deg(options.sector_deg.value_or(array.default_sector_deg()))
    {
        message_port_register_out(d_signals_port);
        message_port_register_out(d_doa_port);
    }

    double center_frequency_hz() const override { return d_settings.current()->frequency_hz; }

    void set_center_frequency_hz(double center_frequency_hz) override
    {
        d_settings.change({ center_frequency_hz, std::nullopt });
    }

    int hop() const override { return d_hop; }

private:
    void
    publish(const estimation_job& job, gr_vector_void_star& /*outputs*/, int /*index*/) override
    {
        const auto& result = std::any_cast<const scan_result&>(job.report);
        d_scanned_s += d_hop / job.where.rate_hz.value_or(1);
        const std::vector<band::sighting> seen = d_roster.update(result.signals, d_scanned_s);
        const scan_report report{ job.where, result, seen };
        message_port_pub(d_signals_port, signals_message(report, d_sector_deg));
        for (const pmt::pmt_t& message : doa_messages(report)) {
            message_port_pub(d_doa_port, message);
        }
    }

    const int d_hop;
    const sector d_sector_deg;
    const pmt::pmt_t d_signals_port = pmt::mp("signals");
    const pmt::pmt_t d_doa_port = pmt::mp("doa");
    band::roster d_roster;
    double d_scanned_s = 0;
};

} // namespace

band_scanner::sptr band_scanner::make(const antenna_array& array,
                                      double center_frequency_hz,
                                      double sample_rate_hz,
                                      const scanner_options& options,
                                      std::optional<int> window,
                                      int threads)
{
    const scanner trial(array, center_frequency_hz, sample_rate_hz, options);
    const auto overlap = static_cast<int>(trial.overlap());
    const int samples = window.value_or(static_cast<int>(trial.usual_samples()));
    require(samples >= 2 * overlap && samples <= static_cast<int>(max_snapshots),
            "window must be ",
            2 * overlap,
            " to ",
            max_snapshots,
            " samples with ",
            trial.bins(),
            " bins, not ",
            samples);
    // The bins, and so the overlap, stay as they are whatever rate a tag gives.
    scanner_options fixed = options;
    fixed.bins = trial.bins();
    return gnuradio::make_block_sptr<band_scanner_impl>(
        array, center_frequency_hz, sample_rate_hz, fixed, samples, samples - overlap, threads);
}

} // namespace gr::robustdoa
