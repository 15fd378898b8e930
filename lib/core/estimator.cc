#include <gnuradio/robustdoa/estimator.h>

#include "core/admm/solver.h"
#include "core/algebra/angles.h"
#include "core/array/advice.h"
#include "core/method.h"
#include "core/require.h"

#include <algorithm>
#include <mutex>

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
          d_manifold(array, frequency_hz, checked_sector(array, options)),
          d_settings(checked_settings(array, options)),
          d_method(make_method(d_array, d_manifold, d_settings))
    {
    }

    const doa_result&
    estimate(const sample* const* channels, std::size_t snapshots, sample* const* cleaned)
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
        write_result(d_method->estimate(samples, cleaned));
        return d_result;
    }

    const std::vector<double>& grid_deg() const { return d_manifold.grid_deg(); }

    //! Worked out at first use, since it costs far more than the rest of a retuning.
    const std::string& advice() const
    {
        std::call_once(d_advised, [&] {
            d_advice = robustdoa::geometry_advice(d_array, d_frequency_hz, d_manifold.sector_deg());
        });
        return d_advice;
    }

private:
    void write_result(const window_findings& found)
    {
        const auto list = [&](auto& values, const auto& field) {
            values.resize(found.sources.size());
            std::transform(found.sources.begin(), found.sources.end(), values.begin(), field);
        };
        doa_result& result = d_result;
        list(result.azimuths_deg, [&](const source& s) { return azimuth_deg(s.toward); });
        list(result.sigmas_deg, [](const source& s) { return degrees(s.deviation()); });
        list(result.powers_db, [](const source& s) { return 10 * std::log10(s.power); });
        list(result.snrs_db, [](const source& s) { return 10 * std::log10(s.snr); });
        list(result.bursts, [](const source& s) { return s.is_burst ? 1 : 0; });
        result.status = found.sources.empty() ? found.failure : doa_status::ok;
        result.burst = !found.sources.empty() && found.sources[0].is_burst;
        result.impulse_azimuth_deg =
            found.impulses ? std::optional(azimuth_deg(*found.impulses)) : std::nullopt;
        result.bad_channels.clear();
        for (int m = 0; m < d_array.elements(); ++m) {
            if (!(found.channels.array() == m).any()) {
                result.bad_channels.push_back(m);
            }
        }
        result.spectrum_db = found.spectrum_db;
        result.outlier_fraction = found.outlier_fraction;
        result.misfit = found.sources.empty() ? 0 : found.sources[0].misfit;
        result.misfit_is_high = !found.sources.empty() && found.sources[0].misfit_is_high;
        result.converged = found.converged;
    }

    //! A line's azimuths stay as its sector gives them; all others are in [0, 360).
    double azimuth_deg(direction toward) const
    {
        const auto [lowest, highest] = d_manifold.sector_deg();
        const double origin = d_array.is_linear() ? lowest : 0;
        return d_array.is_linear() && !d_manifold.is_full_circle()
                   ? std::clamp(degrees(toward.azimuth), lowest, highest)
                   : origin + wrap_deg(degrees(toward.azimuth) - origin);
    }

    antenna_array d_array;
    double d_frequency_hz;
    manifold d_manifold;
    method_settings d_settings;
    std::unique_ptr<method> d_method;
    mutable std::once_flag d_advised;
    mutable std::string d_advice;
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

const doa_result&
estimator::estimate(const sample* const* channels, std::size_t snapshots, sample* const* cleaned)
{
    return d_impl->estimate(channels, snapshots, cleaned);
}

const std::vector<double>& estimator::grid_deg() const { return d_impl->grid_deg(); }

const std::string& estimator::geometry_advice() const { return d_impl->advice(); }

} // namespace gr::robustdoa
