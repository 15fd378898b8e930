#pragma once

#include <gnuradio/robustdoa/doa_result.h>

#include "core/locate/source_count.h"

namespace gr::robustdoa
{

//! The error, in radians, of a blind guess in the sector: the widest that an error bar gets.
double uniform_deviation(const manifold& array);

//! Fills the result's lists of sources, strongest first. Azimuths are as fitted, not wrapped.
//! Waves that do not stand out of the noise are listed only \p with_guesses.
void report_sources(grid_search& search,
                    const signal_subspace& subspace,
                    const subspace_fit& fit,
                    double noise_power,
                    bool with_guesses,
                    doa_result& result);

/*!
 * \brief Capon's spectrum of the evidence, with the fitted waves made incoherent.
 *
 * So it peaks at echoes too, and still shows whatever the waves leave unexplained.
 */
void report_spectrum(const manifold& array,
                     const evidence& seen,
                     const bearing_fit& waves,
                     std::vector<float>& scratch,
                     doa_result& result);

} // namespace gr::robustdoa
