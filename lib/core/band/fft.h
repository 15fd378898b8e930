#pragma once

#include <complex>
#include <mutex>

struct fftwf_plan_s;

namespace gr::robustdoa
{

//! FFTW has one planner a process, which is not thread-safe. Whatever links the core defines this
//! as the lock that the planner's other users take.
std::mutex& fft_planner_mutex();

//! A forward transform of one size, between arrays that are aligned to 64 bytes and do not overlap.
class fft
{
public:
    explicit fft(int size);
    fft(const fft&) = delete;
    fft& operator=(const fft&) = delete;
    ~fft();

    //! Leaves rubbish in \p in.
    void operator()(std::complex<float>* in, std::complex<float>* out) const;

private:
    fftwf_plan_s* d_plan;
};

} // namespace gr::robustdoa
