#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::robustdoa
{

template <typename... Parts>
std::string concatenate(const Parts&... parts)
{
    std::ostringstream text;
    text.imbue(std::locale::classic());
    (text << ... << parts);
    return text.str();
}

//! Throws std::invalid_argument, which reaches Python as ValueError, unless \p holds.
template <typename... Parts>
void require(bool holds, const Parts&... message)
{
    if (!holds) {
        throw std::invalid_argument(concatenate(message...));
    }
}

} // namespace gr::robustdoa
