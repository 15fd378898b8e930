#include "core/band/fft.h"

#include "core/algebra/workspace.h"

#include <fftw3.h>

namespace gr::robustdoa
{

fft::fft(int size)
{
    workspace room;
    auto* values = room.make<fftwf_complex>(2 * size);
    const std::lock_guard lock(fft_planner_mutex());
    // A measured plan would differ from run to run, and so would the results' last digits.
    d_plan = fftwf_plan_dft_1d(
        size, values, values + size, FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
}

fft::~fft()
{
    const std::lock_guard lock(fft_planner_mutex());
    fftwf_destroy_plan(d_plan);
}

void fft::operator()(std::complex<float>* in, std::complex<float>* out) const
{
    fftwf_execute_dft(
        d_plan, reinterpret_cast<fftwf_complex*>(in), reinterpret_cast<fftwf_complex*>(out));
}

} // namespace gr::robustdoa
