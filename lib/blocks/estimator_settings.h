#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/robustdoa/estimator.h>

#include <mutex>
#include <set>

namespace gr::robustdoa
{

//! Arguments that an estimator is known to accept. Never altered, so threads share it freely.
struct tuning {
    double frequency_hz;
    estimator_options options;
};
using tuning_ptr = std::shared_ptr<const tuning>;

//! What is unset stays as it is.
struct settings_change {
    std::optional<double> frequency_hz;
    std::optional<std::optional<int>> sources;
};

//! Throws std::invalid_argument unless a block can work with this window and rate.
void check_window(int snapshots,
                  const estimator_options& options,
                  std::optional<double> sample_rate_hz);

//! The settings that callbacks, commands and tags change, from any thread.
class estimator_settings
{
public:
    estimator_settings(antenna_array array, const tuning& initial, gr::logger_ptr logger);

    const antenna_array& array() const { return d_array; }
    tuning_ptr current() const;

    //! Makes the whole change, or throws std::invalid_argument and makes none.
    tuning_ptr change(const settings_change& wanted);

private:
    void adopt(const tuning& wanted);

    const antenna_array d_array;
    const gr::logger_ptr d_logger;
    mutable std::mutex d_mutex;
    tuning_ptr d_current;
    std::set<std::string> d_advice_given;
};

} // namespace gr::robustdoa
