#include "core/band/fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::robustdoa
{

std::mutex& fft_planner_mutex() { return gr::fft::planner::mutex(); }

} // namespace gr::robustdoa
