#include "tag_follower.h"

#include <utility>

namespace gr::robustdoa
{

tag_follower::tag_follower(estimator_settings& settings,
                           std::optional<double> sample_rate_hz,
                           gr::logger_ptr logger)
    : d_settings(&settings), d_logger(std::move(logger)), d_tuning(settings.current()),
      d_reader(d_tuning->frequency_hz, sample_rate_hz, d_logger)
{
}

std::optional<std::uint64_t> tag_follower::next_break(std::uint64_t end)
{
    const auto found = d_reader.next_break(end);
    if (!found) {
        return std::nullopt;
    }
    try {
        if (found->retuned) {
            d_tuning = d_settings->change({ d_reader.frequency_hz(), std::nullopt });
        }
    } catch (const std::invalid_argument& error) {
        if (!std::exchange(d_warned, true)) {
            d_logger->warn("ignoring the rx_freq tag at sample {}, and any like it: {}",
                           found->offset,
                           error.what());
        }
    }
    return found->offset;
}

bool tag_follower::follow_settings()
{
    const double before_hz = d_tuning->frequency_hz;
    d_tuning = d_settings->current();
    d_reader.set_frequency_hz(d_tuning->frequency_hz);
    return d_tuning->frequency_hz != before_hz;
}

std::optional<double> tag_follower::time_at(std::uint64_t offset) const
{
    const auto known = d_reader.time_at(offset);
    return known ? std::optional(known->whole_s + known->fraction_s) : std::nullopt;
}

} // namespace gr::robustdoa
