#pragma once

#include "core/array/view.h"
#include "core/locate/source.h"

namespace gr::robustdoa
{

/*!
 * \brief Capon's spectrum, in dB below its peak, of the sources as incoherent plane waves, the
 * columns of \p remainder, and the noise. So it peaks at echoes and bursts too, and still shows
 * what they leave unexplained.
 */
void draw_spectrum(const view& array,
                   const source_list& sources,
                   const cmatrix& remainder,
                   double noise,
                   std::vector<float>& spectrum_db);

} // namespace gr::robustdoa
