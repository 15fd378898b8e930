#pragma once

#include "core/clean/artefacts.h"
#include "core/clean/impulses.h"
#include "core/clean/layers.h"
#include "core/locate/locator.h"
#include "core/method.h"

namespace gr::robustdoa
{

//! Method "adaptive": `clean/` turns the window into evidence, and `locate/` that into sources.
class adaptive_method : public method
{
public:
    adaptive_method(const antenna_array& array,
                    const manifold& whole,
                    const method_settings& settings);

    window_findings& estimate(const window& samples, sample* const* cleaned) override;

private:
    bool split_into_layers();
    channel_list plugged_rows(const view& array, const finding& steady);
    bool channels_suffice() const;
    finding locate_steady(const view& array);
    std::optional<finding> settle_on_waves(const view& array);
    void add_layer(int layer, finding found);
    bool are_one(const source& a, const source& b) const;
    source_list locate_impulses(const view& array);
    void list_for_target(source_list impulses);
    int least_rank() const;

    const antenna_array& d_antennas;
    view d_array;
    method_settings d_settings;
    layers d_layers;
    artefact_remover d_artefacts;
    impulse_finder d_impulses;
    locator d_locator;

    std::optional<evidence> d_corrected; //!< the steady layer without an artefact, if it has one
    window_findings d_found;
};

} // namespace gr::robustdoa
