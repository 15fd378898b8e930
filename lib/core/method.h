#pragma once

#include <gnuradio/robustdoa/admm_options.h>
#include <gnuradio/robustdoa/doa_result.h>

#include "core/array/manifold.h"
#include "core/clean/window.h"
#include "core/locate/source.h"

#include <memory>
#include <optional>

namespace gr::robustdoa
{

enum class method_kind { adaptive, admm };

struct method_settings {
    method_kind kind = method_kind::adaptive;
    std::optional<int> sources; //!< unset: count them
    int most_sources = max_elements;
    bool seek_bursts = false;
    admm_options admm;
};

//! What a method found in one window.
struct window_findings {
    source_list sources;                        //!< in the order of the result
    doa_status failure = doa_status::no_signal; //!< why, if there are none
    std::optional<direction> impulses;
    channel_list channels; //!< those that work
    std::vector<float> spectrum_db;
    double outlier_fraction = 0;
    bool converged = true;
};

//! A way from a window of samples to its sources.
class method
{
public:
    virtual ~method() = default;

    //! \p cleaned is null, or has one row an element. The findings last until the next call.
    virtual window_findings& estimate(const window& samples, sample* const* cleaned) = 0;
};

//! \p array and \p whole must outlive the method.
std::unique_ptr<method>
make_method(const antenna_array& array, const manifold& whole, const method_settings& settings);

} // namespace gr::robustdoa
