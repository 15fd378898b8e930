#include "estimator_settings.h"

#include "core/require.h"

#include <cmath>

namespace gr::robustdoa
{

namespace
{

//! Advice opens with the frequency at hand. What follows the colon is the same across a band.
std::string gist(const std::string& advice) { return advice.substr(advice.find(':') + 1); }

} // namespace

void check_window(int snapshots,
                  const estimator_options& options,
                  std::optional<double> sample_rate_hz)
{
    const int longest = options.method == "admm" ? max_admm_snapshots : max_snapshots;
    require(snapshots >= 1 && snapshots <= longest,
            "snapshots must be 1 to ",
            longest,
            " for method \"",
            options.method,
            "\", not ",
            snapshots);
    const double rate_hz = sample_rate_hz.value_or(1);
    require(
        std::isfinite(rate_hz) && rate_hz > 0, "sample_rate_hz must be positive, not ", rate_hz);
}

estimator_settings::estimator_settings(antenna_array array,
                                       const tuning& initial,
                                       gr::logger_ptr logger)
    : d_array(std::move(array)), d_logger(std::move(logger))
{
    adopt(initial);
}

tuning_ptr estimator_settings::current() const
{
    const std::lock_guard lock(d_mutex);
    return d_current;
}

tuning_ptr estimator_settings::change(const settings_change& wanted)
{
    const std::lock_guard lock(d_mutex);
    tuning next = *d_current;
    next.frequency_hz = wanted.frequency_hz.value_or(next.frequency_hz);
    next.options.sources = wanted.sources.value_or(next.options.sources);
    if (next.frequency_hz != d_current->frequency_hz ||
        next.options.sources != d_current->options.sources) {
        adopt(next);
    }
    return d_current;
}

void estimator_settings::adopt(const tuning& wanted)
{
    const estimator trial(d_array, wanted.frequency_hz, wanted.options);
    d_current = std::make_shared<const tuning>(wanted);
    const std::string& advice = trial.geometry_advice();
    if (!advice.empty() && d_advice_given.insert(gist(advice)).second) {
        d_logger->warn("{}", advice);
    }
}

} // namespace gr::robustdoa
