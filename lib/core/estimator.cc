#include <gnuradio/robustdoa/estimator.h>

#include "core/adaptive.h"
#include "core/admm/report.h"
#include "core/admm/solver.h"
#include "core/algebra/angles.h"
#include "core/array/advice.h"
#include "core/require.h"
#include "core/source_lists.h"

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

adaptive_estimator::settings checked_settings(const antenna_array& array,
                                              const estimator_options& options)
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
    return { options.sources, options.max_sources.value_or(most), options.target == "bursts" };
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
          d_sector_deg(checked_sector(array, options)),
          d_admm(options.method == "admm" ? std::optional(options.admm) : std::nullopt),
          d_adaptive(array, frequency_hz, d_sector_deg, checked_settings(array, options)),
          d_advice(robustdoa::geometry_advice(array, frequency_hz, d_sector_deg))
    {
        if (d_admm) {
            validate(*d_admm, array, frequency_hz, d_sector_deg);
        }
    }

    const doa_result&
    estimate(const sample* const* channels, std::size_t snapshots, sample* const* cleaned)
    {
        const std::size_t most = d_admm ? max_admm_snapshots : max_snapshots;
        require(snapshots >= 1 && snapshots <= most,
                "a window has 1 to ",
                most,
                " snapshots",
                d_admm ? " with method 'admm'" : "",
                ", not ",
                snapshots,
                snapshots > most ? "; split the samples into shorter windows" : "");
        window samples{ {}, d_array.elements(), snapshots };
        std::copy_n(channels, samples.channels, samples.rows.begin());

        reset_result();
        d_adaptive.estimate(samples, d_result);
        if (cleaned) {
            d_adaptive.write_cleaned(samples, cleaned);
        }
        if (d_admm && d_result.status == doa_status::ok && !d_result.burst) {
            run_admm(samples, cleaned);
        }
        wrap_azimuths();
        return d_result;
    }

    const std::vector<double>& grid_deg() const { return d_adaptive.grid_deg(); }
    const std::string& advice() const { return d_advice; }

private:
    //! Empties the result, but keeps the room in its lists.
    void reset_result()
    {
        keep_sources(d_result, 0);
        d_result.spectrum_db.assign(grid_deg().size(), 0);
        d_result.bad_channels.clear();
        d_result.impulse_azimuth_deg.reset();
        d_result.outlier_fraction = 0;
        d_result.burst = false;
        d_result.converged = true;
    }

    void run_admm(const window& samples, sample* const* cleaned)
    {
        std::vector<position> positions_m;
        std::vector<const sample*> inputs;
        std::vector<sample*> outputs;
        for (const int m : d_adaptive.working_channels()) {
            positions_m.push_back(d_array.positions_m()[m]);
            inputs.push_back(samples.rows[m]);
            outputs.push_back(cleaned ? cleaned[m] : nullptr);
        }
        const admm_solution solution = solve_admm(antenna_array(positions_m),
                                                  d_frequency_hz,
                                                  d_sector_deg,
                                                  static_cast<int>(d_result.azimuths_deg.size()),
                                                  *d_admm,
                                                  inputs.data(),
                                                  samples.snapshots,
                                                  cleaned ? outputs.data() : nullptr);
        report_admm(solution, grid_deg(), d_result);
    }

    //! A line's azimuths stay as its sector gives them; all others are in [0, 360).
    void wrap_azimuths()
    {
        const double origin = d_array.is_linear() ? d_sector_deg.first : 0;
        const auto wrap = [&](double& azimuth_deg) {
            const bool confined = d_array.is_linear() && d_sector_deg.second - origin < 360;
            azimuth_deg = confined ? std::clamp(azimuth_deg, origin, d_sector_deg.second)
                                   : origin + wrap_deg(azimuth_deg - origin);
        };
        std::for_each(d_result.azimuths_deg.begin(), d_result.azimuths_deg.end(), wrap);
        if (d_result.impulse_azimuth_deg) {
            wrap(*d_result.impulse_azimuth_deg);
        }
    }

    antenna_array d_array;
    double d_frequency_hz;
    sector d_sector_deg;
    std::optional<admm_options> d_admm;
    adaptive_estimator d_adaptive;
    std::string d_advice;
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
