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

bool is_entry(const pmt::pmt_t& value)
{
    return pmt::is_pair(value) && pmt::is_symbol(pmt::car(value));
}

} // namespace

settings_change read_command(const pmt::pmt_t& message)
{
    settings_change change;
    pmt::pmt_t entries = is_entry(message) ? pmt::list1(message) : message;
    for (; pmt::is_pair(entries) && is_entry(pmt::car(entries)); entries = pmt::cdr(entries)) {
        const std::string key = pmt::symbol_to_string(pmt::caar(entries));
        if (key == "frequency_hz" || key == "freq") {
            change.frequency_hz = finite_number(pmt::cdar(entries));
            require(change.frequency_hz.has_value(), key, " must be a finite number");
        } else if (key == "sources") {
            change.sources.emplace(read_sources(pmt::cdar(entries)));
        }
    }
    require(change.frequency_hz || change.sources,
            "send a pair or a dictionary with frequency_hz or sources");
    return change;
}

} // namespace gr::robustdoa
