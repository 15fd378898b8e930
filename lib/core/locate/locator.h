#pragma once

#include "core/locate/explanation.h"
#include "core/locate/source.h"

namespace gr::robustdoa
{

struct finding {
    bool has_signal() const { return !sources.empty() && !sources[0].is_guess; }

    source_list sources; //!< strongest first; their vectors have one entry a row of the evidence
    double log_evidence = 0;
    cmatrix remainder; //!< the signals that are no sources, or else the strongest of the noise
    bool has_direction = false; //!< the sources fit the array far better than chance would
};

//! From evidence to sources. It knows the array, and has seen no samples.
class locator
{
public:
    /*!
     * \param array one row for each of the evidence's
     * \param background if given, only what is not in it is sought
     */
    finding locate(const view& array,
                   const evidence& seen,
                   source_count count,
                   const evidence* background = nullptr);

    //! The directions alone, and of the likeliest fit alone, for less.
    direction_list sketch(const view& array, const evidence& seen, source_count count);

private:
    void list_sources(const explanation& found, const evidence& seen, source_list& sources);
    void add_guesses(const view& array,
                     const signal_subspace& signals,
                     int wanted,
                     source_list& sources);
    void measure_misfit(const view& array,
                        const signal_subspace& signals,
                        const wave_fit& best,
                        finding& found);

    explainer d_explainer;
};

//! Sets each one's weights to pass it with unit gain, and the least of the others and the noise.
void separate(source_list& sources);

direction_list directions_of(const source_list& sources);

} // namespace gr::robustdoa
