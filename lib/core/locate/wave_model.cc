#include "core/locate/wave_model.h"

namespace gr::robustdoa
{

void wave_model::evaluate(const view& array, const wave_parameters& at, cmatrix& responses)
{
    const response& plain = array.whole().array();
    d_array = &array;
    d_kind = at.kind;
    d_values.resize(plain.elements(), at.waves());
    d_slopes.resize(plain.elements(), at.angles(array));
    for (int k = 0; k < at.waves(); ++k) {
        plain.evaluate(at.directions[k],
                       &d_values(0, k),
                       &d_slopes(0, k),
                       d_slopes.cols() > at.waves() ? &d_slopes(0, at.waves() + k) : nullptr);
    }
    if (at.kind == distortion::pattern) {
        apply_pattern(at);
    } else if (at.kind == distortion::coupling) {
        if (array.mixing().size() > 0) {
            d_mixing = array.mixing();
        } else {
            d_mixing.setIdentity(plain.elements(), plain.elements());
        }
        for (int n = 0; n < at.modes(); ++n) {
            d_mixing += at.coefficients[n] * array.coupling(n);
        }
    }
    mix(d_values, responses);
}

void wave_model::apply_pattern(const wave_parameters& at)
{
    for (int n = 0; n < at.modes(); ++n) {
        d_patterned[n].resizeLike(d_values);
    }
    for (int k = 0; k < at.waves(); ++k) {
        pattern_modes(d_array->whole().array(), at.directions[k].azimuth, d_gains, d_gain_slopes);
        for (int m = 0; m < d_values.rows(); ++m) {
            complex gain = 1;
            complex gain_slope = 0;
            for (int n = 0; n < at.modes(); ++n) {
                d_patterned[n](m, k) = d_values(m, k) * d_gains(m, n);
                gain += at.coefficients[n] * d_gains(m, n);
                gain_slope += at.coefficients[n] * d_gain_slopes(m, n);
            }
            d_slopes(m, k) = gain * d_slopes(m, k) + gain_slope * d_values(m, k);
            d_values(m, k) *= gain;
            if (d_slopes.cols() > at.waves()) {
                d_slopes(m, at.waves() + k) *= gain;
            }
        }
    }
}

void wave_model::mode_slopes(int mode, cmatrix& slopes) const
{
    if (d_kind == distortion::coupling) {
        multiply(d_array->coupling(mode), d_values, slopes);
    } else {
        mix(d_patterned[mode], slopes);
    }
}

void wave_model::mix(const cmatrix& plain, cmatrix& mixed) const
{
    const cmatrix& mixing = d_kind == distortion::coupling ? d_mixing : d_array->mixing();
    if (mixing.size() > 0) {
        multiply(mixing, plain, mixed);
    } else {
        mixed = plain;
    }
}

} // namespace gr::robustdoa
