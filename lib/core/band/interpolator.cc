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

// The channels go together, since the loops' uneven lengths cost more than their arithmetic.
void interpolator::apply(planar_rows errors, planar_rows x)
{
    const int channels = x.count;
    d_solution.resize(std::max<std::size_t>(d_solution.size(), d_count * channels));
    d_steps.resize(2 * d_solution.size());
    const auto solution = [&](int i) { return d_solution.data() + i * channels; };
    const auto subtract = [&](int to, std::complex<double> factor, int from) {
        for (int m = 0; m < channels; ++m) {
            solution(to)[m] -= factor * solution(from)[m];
        }
    };
    for (int i = 0; i < d_count; ++i) {
        const unknown& row = d_unknowns[i];
        for (int m = 0; m < channels; ++m) {
            solution(i)[m] = errors[m].at(d_places[i]);
        }
        for (int back = 1; back <= row.linked; ++back) {
            subtract(i, row.factor[back], i - back);
        }
    }
    for (int i = 0; i < d_count; ++i) {
        const double scale = 1 / d_unknowns[i].pivot;
        for (int m = 0; m < channels; ++m) {
            solution(i)[m] *= scale;
        }
    }
    const planar_rows steps{ { d_steps.data(), d_steps.data() + channels }, d_count, 2 * channels };
    for (int i = d_count - 1; i >= 0; --i) {
        const unknown& row = d_unknowns[i];
        for (int back = 1; back <= row.linked; ++back) {
            subtract(i - back, std::conj(row.factor[back]), i);
        }
        for (int m = 0; m < channels; ++m) {
            const std::complex<float> step(solution(i)[m]);
            steps[i].set(m, step);
            x[m].set(d_places[i], x[m].at(d_places[i]) - step);
        }
    }
    subtract_responses(response(), d_places.data(), steps, errors);
}

} // namespace gr::robustdoa::blanking
