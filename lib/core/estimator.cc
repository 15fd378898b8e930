#include <gnuradio/robustdoa/estimator.h>

#include "core/admm/solver.h"
#include "core/array/advice.h"
#include "core/report.h"
#include "core/require.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

sector checked_sector(const antenna_array& array, const estimator_options& options)
{
    const auto [lowest, highest] = options.sector_deg.value_or(array.default_sector_deg());
    require(lowest < highest && highest - lowest <= 360 && lowest >= -360 && highest <= 720,
            "sector_deg is (",
            lowest,
            ", ",
            highest,
            "); give (lowest, highest), at most 360 apart, "
            "as in (-30, 30) or (330, 390) for a sector that crosses 0");
    return { lowest, highest };
}

method_settings checked_settings(const antenna_array& array, const estimator_options& options)
{
    const int most = array.elements() - 1;
    const int sources = options.sources.value_or(1);
    require(sources >= 1 && sources <= most,
            "sources is ",
            sources,
            ", but ",
            array.elements(),
            " elements can locate 1 to ",
            most,
            "; give a number in that range, or leave it unset to have them counted");
    require(options.max_sources.value_or(1) >= 1,
            "max_sources must be at least 1, not ",
            options.max_sources.value_or(1));
    require(options.method == "adaptive" || options.method == "admm",
            "method must be 'adaptive' or 'admm', not '",
            options.method,
            "'");
    require(options.target == "steady" || options.target == "bursts",
            "target must be 'steady' or 'bursts', not '",
            options.target,
            "'");
    validate(options.admm);
    return { options.method == "admm" ? method_kind::admm : method_kind::adaptive,
             options.sources,
             options.sources.value_or(options.max_sources.value_or(max_elements)),
             options.target == "bursts",
             options.admm };
}

bool checked_elevation(const antenna_array& array, const estimator_options& options)
{
    require(!options.elevation || options.method != "admm",
            "method 'admm' finds azimuths alone, as the paper does; use 'adaptive' for elevation");
    if (options.elevation) {
        require_elevation(array);
    }
    return options.elevation;
}

double checked_frequency(double frequency_hz)
{
    require(frequency_hz > 0 && frequency_hz < 1e15,
            "frequency_hz must be positive and below 1e15, not ",
            frequency_hz);
    return frequency_hz;
}

} // namespace

const char* to_string(doa_status status)
{
    constexpr std::array names{ "ok", "no_signal", "bad_samples", "too_few_channels" };
    return names.at(static_cast<std::size_t>(status));
}

class estimator::impl
{
public:
    impl(const antenna_array& array, double frequency_hz, const estimator_options& options)
        : d_array(array), d_frequency_hz(checked_frequency(frequency_hz)),
          d_manifold(array,
                     frequency_hz,
                     checked_sector(array, options),
                     checked_elevation(array, options)),
          d_settings(checked_settings(array, options)),
          d_method(make_method(d_array, d_manifold, d_settings)),
          d_advice(robustdoa::geometry_advice(array, frequency_hz, d_manifold.sector_deg()))
    {
    }

    const doa_result& estimate(const sample* const* channels,
                               std::size_t snapshots,
                               sample* const* cleaned,
                               std::vector<sample>* waveforms)
    {
        const bool is_admm = d_settings.kind == method_kind::admm;
        const std::size_t most = is_admm ? max_admm_snapshots : max_snapshots;
        require(snapshots >= 1 && snapshots <= most,
                "a window has 1 to ",
                most,
                " snapshots",
                is_admm ? " with method 'admm'" : "",
                ", not ",
                snapshots,
                snapshots > most ? "; split the samples into shorter windows" : "");
        window samples{ {}, d_array.elements(), snapshots };
        std::copy_n(channels, samples.channels, samples.rows.begin());
        if (waveforms && !cleaned) {
            cleaned = d_cleaned.resize(samples.channels, snapshots);
        }
        const window_findings& found = d_method->estimate(samples, cleaned);
        write_result(found, d_array, d_manifold, d_result);
        if (waveforms) {
            std::copy_n(cleaned, samples.channels, samples.rows.begin());
            write_waveforms(found, samples, *waveforms);
        }
        return d_result;
    }

    const std::vector<double>& grid_deg() const { return d_manifold.grid_deg(); }

    const std::string& advice() const { return d_advice; }

private:
    antenna_array d_array;
    double d_frequency_hz;
    manifold d_manifold;
    method_settings d_settings;
    std::unique_ptr<method> d_method;
    std::string d_advice;
    window_buffer d_cleaned;
    doa_result d_result;
};

estimator::estimator(const antenna_array& array,
                     double frequency_hz,
                     const estimator_options& options)
    : d_impl(std::make_unique<impl>(array, frequency_hz, options))
{
}

estimator::estimator(estimator&&) noexcept = default;
estimator& estimator::operator=(estimator&&) noexcept = default;
estimator::~estimator() = default;

const doa_result& estimator::estimate(const sample* const* channels,
                                      std::size_t snapshots,
                                      sample* const* cleaned,
                                      std::vector<sample>* waveforms)
{
    return d_impl->estimate(channels, snapshots, cleaned, waveforms);
}

const std::vector<double>& estimator::grid_deg() const { return d_impl->grid_deg(); }

const std::string& estimator::geometry_advice() const { return d_impl->advice(); }

} // namespace gr::robustdoa
