#include "doa_estimator_impl.h"

#include "core/require.h"
#include "doa_message.h"
#include "estimator_command.h"
#include "pmt_values.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::robustdoa
{

namespace
{

//! The fewest spectra that fill whole pages; GNU Radio warns if it has to round up to this.
constexpr int spectra_in_buffer = 128;

/*!
 * The QT GUI Vector Sink of GNU Radio 3.10.5 draws the vector after the first that it is given.
 * Spectra come singly, so that would be a stale one, unless the free place holds a copy.
 */
void repeat_last_spectrum(float* spectra, int count)
{
    float* end = spectra + count * doa_estimator::spectrum_points;
    std::copy(end - doa_estimator::spectrum_points, end, end);
}

class estimating_worker : public window_worker
{
public:
    estimating_worker(const antenna_array& array, const tuning& settings)
        : d_finder(array, settings.frequency_hz, settings.options),
          d_writer(d_finder.grid_deg(), d_finder.geometry_advice())
    {
    }

    void run(estimation_job& job) override
    {
        if (!job.report.has_value()) {
            job.report = window_report{};
        }
        const doa_result& result = d_finder.estimate(job.channels.data(), job.where.snapshots);
        d_writer.write(job.where, result, std::any_cast<window_report&>(job.report));
    }

private:
    estimator d_finder;
    report_writer d_writer;
};

} // namespace

doa_estimator::sptr doa_estimator::make(const antenna_array& array,
                                        double frequency_hz,
                                        int snapshots,
                                        const estimator_options& options,
                                        std::optional<int> hop,
                                        std::optional<double> sample_rate_hz,
                                        int threads)
{
    check_window(snapshots, options, sample_rate_hz);
    require(hop.value_or(1) >= 1, "hop must be at least 1, not ", hop.value_or(1));
    return gnuradio::make_block_sptr<doa_estimator_impl>(array,
                                                         tuning{ frequency_hz, options },
                                                         snapshots,
                                                         hop.value_or(snapshots),
                                                         sample_rate_hz,
                                                         threads);
}

doa_estimator_impl::doa_estimator_impl(const antenna_array& array,
                                       const tuning& initial,
                                       int snapshots,
                                       int hop,
                                       std::optional<double> sample_rate_hz,
                                       int threads)
    : gr::block("doa_estimator",
                gr::io_signature::make(array.elements(), array.elements(), sizeof(sample)),
                gr::io_signature::make(0, 1, spectrum_points * sizeof(float))),
      window_block(array,
                   initial,
                   snapshots,
                   hop,
                   sample_rate_hz,
                   threads,
                   [array](const planned_window& where) {
                       return std::make_unique<estimating_worker>(array, *where.tuning);
                   })
{
    set_min_output_buffer(0, spectra_in_buffer);
    message_port_register_out(d_doa_port);
    message_port_register_out(d_angle_port);
    const pmt::pmt_t command_port = pmt::mp("command");
    message_port_register_in(command_port);
    set_msg_handler(command_port, [this](const pmt::pmt_t& message) { handle_command(message); });
}

double doa_estimator_impl::frequency_hz() const { return d_settings.current()->frequency_hz; }

void doa_estimator_impl::set_frequency_hz(double frequency_hz)
{
    d_settings.change({ frequency_hz, std::nullopt });
}

std::optional<int> doa_estimator_impl::sources() const
{
    return d_settings.current()->options.sources;
}

void doa_estimator_impl::set_sources(std::optional<int> sources)
{
    d_settings.change({ std::nullopt, std::make_optional(sources) });
}

void doa_estimator_impl::handle_command(const pmt::pmt_t& message)
{
    try {
        d_settings.change(read_command(message));
    } catch (const std::invalid_argument& error) {
        d_logger->warn("ignoring the command {}: {}", excerpt(message), error.what());
    }
}

int doa_estimator_impl::general_work(int noutput_items,
                                     gr_vector_int& available,
                                     gr_vector_const_void_star& inputs,
                                     gr_vector_void_star& outputs)
{
    const int produced = window_block::general_work(noutput_items, available, inputs, outputs);
    if (!outputs.empty() && 0 < produced && produced < noutput_items) {
        repeat_last_spectrum(static_cast<float*>(outputs[0]), produced);
    }
    return produced;
}

void doa_estimator_impl::publish(const estimation_job& job, gr_vector_void_star& outputs, int index)
{
    const auto& report = std::any_cast<const window_report&>(job.report);
    if (report.angle && d_misfits.update(report.misfit_is_high)) {
        d_logger->warn("{}", misfit_watch::advice);
    }
    message_port_pub(d_doa_port,
                     d_misfits.holds() ? pmt::dcons(d_misfit_advice, report.doa) : report.doa);
    if (report.angle) {
        message_port_pub(d_angle_port, report.angle);
    }
    if (!outputs.empty()) {
        float* spectrum = static_cast<float*>(outputs[0]) + index * spectrum_points;
        std::copy(report.spectrum_db.begin(), report.spectrum_db.end(), spectrum);
    }
}

} // namespace gr::robustdoa
