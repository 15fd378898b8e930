#pragma once

#include "window_block.h"

#include <gnuradio/robustdoa/misfit_watch.h>

#include <gnuradio/robustdoa/doa_estimator.h>

namespace gr::robustdoa
{

class doa_estimator_impl : public doa_estimator, public window_block
{
public:
    doa_estimator_impl(const antenna_array& array,
                       const tuning& initial,
                       int snapshots,
                       int hop,
                       std::optional<double> sample_rate_hz,
                       int threads);

    double frequency_hz() const override;
    void set_frequency_hz(double frequency_hz) override;
    std::optional<int> sources() const override;
    void set_sources(std::optional<int> sources) override;

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void handle_command(const pmt::pmt_t& message);
    void publish(const estimation_job& job, gr_vector_void_star& outputs, int index) override;

    const pmt::pmt_t d_doa_port = pmt::mp("doa");
    const pmt::pmt_t d_angle_port = pmt::mp("angle");
    misfit_watch d_misfits;
    const pmt::pmt_t d_misfit_advice =
        pmt::cons(pmt::mp("misfit_advice"), pmt::mp(misfit_watch::advice));
};

} // namespace gr::robustdoa
