#pragma once

#include <gnuradio/robustdoa/doa_result.h>

#include <array>

namespace gr::robustdoa
{

//! The fields of a result that have one entry a source.
constexpr std::array source_lists{
    &doa_result::azimuths_deg, &doa_result::sigmas_deg, &doa_result::powers_db, &doa_result::snrs_db
};

inline void keep_sources(doa_result& result, std::size_t count)
{
    for (const auto list : source_lists) {
        (result.*list).resize(count);
    }
}

inline void remove_source(doa_result& result, std::size_t index)
{
    for (const auto list : source_lists) {
        (result.*list).erase((result.*list).begin() + static_cast<std::ptrdiff_t>(index));
    }
}

//! Replaces the sources and the spectrum with those of \p other.
inline void take_sources(doa_result& result, const doa_result& other)
{
    for (const auto list : source_lists) {
        result.*list = other.*list;
    }
    result.spectrum_db = other.spectrum_db;
}

} // namespace gr::robustdoa
