#pragma once

#include <pmt/pmt.h>

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace gr::robustdoa
{

//! The value of any finite real PMT number.
inline std::optional<double> finite_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if ((pmt::is_integer(value) || pmt::is_real(value)) && std::isfinite(pmt::to_double(value))) {
        return pmt::to_double(value);
    }
    return std::nullopt;
}

//! The nearest count of samples; 0, as in an rx_gap, for what a uint64 cannot hold, NaN included.
inline std::uint64_t as_count(double value)
{
    return value >= 0 && value < 0x1p64 ? static_cast<std::uint64_t>(std::round(value)) : 0;
}

//! The keys and values of a command: one (key . value) pair, or a dictionary.
inline std::vector<std::pair<std::string, pmt::pmt_t>> command_entries(const pmt::pmt_t& message)
{
    const auto is_entry = [](const pmt::pmt_t& value) {
        return pmt::is_pair(value) && pmt::is_symbol(pmt::car(value));
    };
    std::vector<std::pair<std::string, pmt::pmt_t>> entries;
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; pmt::is_pair(rest) && is_entry(pmt::car(rest)); rest = pmt::cdr(rest)) {
        entries.emplace_back(pmt::symbol_to_string(pmt::caar(rest)), pmt::cdar(rest));
    }
    return entries;
}

//! A PMT as text that is short enough for a log.
inline std::string excerpt(const pmt::pmt_t& value)
{
    constexpr std::size_t longest = 80;
    const std::string text = pmt::write_string(value);
    return text.size() <= longest ? text : text.substr(0, longest) + "...";
}

} // namespace gr::robustdoa
