#include "core/band/fft.h"

// These tests have no GNU Radio, whose lock the library takes.
std::mutex& gr::robustdoa::fft_planner_mutex()
{
    static std::mutex own;
    return own;
}
