#include "estimator_command.h"

#include "core/require.h"
#include "pmt_values.h"

namespace gr::robustdoa
{

namespace
{

std::optional<int> read_sources(const pmt::pmt_t& value)
{
    if (pmt::is_null(value) || pmt::eq(value, pmt::mp("auto"))) {
        return std::nullopt;
    }
    const double count = finite_number(value).value_or(-1);
    require(count >= 0 && count <= max_elements && count == std::floor(count),
            "sources must be a whole number below the number of elements, or \"auto\"");
    return static_cast<int>(count);
}

} // namespace

settings_change read_settings(const pmt::pmt_t& message)
{
    settings_change change;
    for (const auto& [key, value] : command_entries(message)) {
        if (key == "frequency_hz" || key == "freq") {
            change.frequency_hz = finite_number(value);
            require(change.frequency_hz.has_value(), key, " must be a finite number");
        } else if (key == "sources") {
            change.sources.emplace(read_sources(value));
        }
    }
    return change;
}

settings_change read_command(const pmt::pmt_t& message)
{
    const settings_change change = read_settings(message);
    require(change.frequency_hz || change.sources,
            "send a pair or a dictionary with frequency_hz or sources");
    return change;
}

} // namespace gr::robustdoa
