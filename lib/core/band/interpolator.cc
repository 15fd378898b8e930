#include "core/band/interpolator.h"

namespace gr::robustdoa::blanking
{
namespace
{

//! White noise added to every fit, as a share of the power, to cover the rounding of float sums.
constexpr double noise_floor = 2e-6;

//! Keeps a long run of missing samples solvable though the taps are rounded.
constexpr double ridge = 1e-6;

double loaded_power(const correlation& measured) { return measured[0].real() * (1 + noise_floor); }

correlation prediction_error_filter(const correlation& measured)
{
    correlation filter{ 1 };
    double left = loaded_power(measured);
    for (int order = 1; order <= reach; ++order) {
        std::complex<double> unexplained = 0;
        for (int k = 0; k < order; ++k) {
            unexplained += filter[k] * measured[order - k];
        }
        if (!(std::abs(unexplained) < left)) {
            break; // silence, or nothing left but rounding
        }
        const std::complex<double> reflection = -unexplained / left;
        const correlation before = filter;
        for (int k = 1; k <= order; ++k) {
            filter[k] += reflection * std::conj(before[order - k]);
        }
        left *= 1 - std::norm(reflection);
    }
    return filter;
}

} // namespace

band_model::band_model(const correlation& measured)
{
    const correlation filter = prediction_error_filter(measured);
    for (int lag = 0; lag <= reach; ++lag) {
        std::complex<double> sum = 0;
        for (int k = 0; k + lag <= reach; ++k) {
            sum += std::conj(filter[k]) * filter[k + lag];
        }
        d_scale = lag == 0 ? sum.real() : d_scale;
        d_taps[lag] = sum / d_scale;
    }
}

double band_model::misfit(const correlation& measured) const
{
    double sum = loaded_power(measured);
    for (int lag = 1; lag <= reach; ++lag) {
        sum += 2 * (std::complex<double>(d_taps[lag]) * std::conj(measured[lag])).real();
    }
    return d_scale * sum;
}

void interpolator::prepare(const lags& taps, const std::vector<int>& places)
{
    for (int k = 0; k <= reach; ++k) {
        response().set(k, taps[k]);
        response().set(-k, std::conj(taps[k]));
    }
    d_places = places;
    d_steps.resize(places.size());
    d_count = static_cast<int>(places.size());
    d_unknowns.resize(std::max(d_unknowns.size(), places.size()));
    for (int i = 0, first = 0; i < d_count; ++i) {
        while (places[i] - places[first] > reach) {
            ++first;
        }
        unknown& row = d_unknowns[i];
        row.linked = i - first;
        double pivot = 1 + ridge;
        for (int j = first; j < i; ++j) {
            const unknown& earlier = d_unknowns[j];
            std::complex<double> sum = taps[places[i] - places[j]];
            for (int k = first; k < j; ++k) {
                sum -= row.factor[i - k] * std::conj(earlier.factor[j - k]) * d_unknowns[k].pivot;
            }
            row.factor[i - j] = sum / earlier.pivot;
            pivot -= std::norm(sum) / earlier.pivot;
        }
        row.pivot = std::max(pivot, ridge);
    }
}

void interpolator::apply(planar_row error, planar_row x)
{
    for (int i = 0; i < d_count; ++i) {
        unknown& row = d_unknowns[i];
        std::complex<double> sum = error.at(d_places[i]);
        for (int back = 1; back <= row.linked; ++back) {
            sum -= row.factor[back] * d_unknowns[i - back].step;
        }
        row.step = sum;
    }
    for (int i = 0; i < d_count; ++i) {
        d_unknowns[i].step *= 1 / d_unknowns[i].pivot;
    }
    for (int i = d_count - 1; i >= 0; --i) {
        const unknown& row = d_unknowns[i];
        for (int back = 1; back <= row.linked; ++back) {
            d_unknowns[i - back].step -= std::conj(row.factor[back]) * row.step;
        }
        d_steps[i] = row.step;
        x.set(d_places[i], x.at(d_places[i]) - d_steps[i]);
    }
    subtract_responses(response(), d_places.data(), d_steps.data(), d_count, error);
}

} // namespace gr::robustdoa::blanking
