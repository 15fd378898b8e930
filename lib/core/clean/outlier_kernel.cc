#include "core/clean/outlier_kernel.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/clean/outlier_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

// One lane is one snapshot.
constexpr hn::CappedTag<float, run_length> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;
using mask = hn::Mask<decltype(d)>;

//! Sums stay in float for this many vectors, and go on in double.
constexpr int block_vectors = 256 / run_length;

//! The processor's own prefetching loses track of many rows read in short, spaced runs.
constexpr std::size_t prefetch_runs = 4;

//! As a template argument: the rank is the model's, and its loops are not unrolled.
constexpr int any_rank = -1;

struct cvec {
    // Declared, since GCC gives an implicit constructor no NEON target, and cannot inline into it.
    HWY_INLINE cvec() = default;
    vec re;
    vec im;
};

HWY_INLINE vec all(float value) { return hn::Set(d, value); }
HWY_INLINE cvec all(sample value) { return { all(value.real()), all(value.imag()) }; }
HWY_INLINE vec power(cvec z) { return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im)); }
HWY_INLINE cvec scaled(cvec z, vec by) { return { hn::Mul(z.re, by), hn::Mul(z.im, by) }; }
HWY_INLINE cvec minus(cvec a, cvec b) { return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) }; }
HWY_INLINE cvec conjugate(cvec z) { return { z.re, hn::Neg(z.im) }; }
HWY_INLINE vec count(mask where) { return hn::IfThenElseZero(where, all(1.F)); }
HWY_INLINE double total(vec v) { return hn::GetLane(hn::SumOfLanes(d, v)); }

//! sum + a b
HWY_INLINE cvec add_product(cvec sum, cvec a, cvec b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

//! sum + a conj(b)
HWY_INLINE cvec add_correlation(cvec sum, cvec a, cvec b)
{
    return { hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im)) };
}

//! Reads \p valid samples; the lanes beyond them are zero.
HWY_INLINE cvec load(const sample* from, std::size_t valid)
{
    cvec z;
    if (HWY_LIKELY(valid == lanes)) {
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), z.re, z.im);
    } else {
        sample padded[lanes] = {};
        std::copy_n(from, valid, padded);
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(padded), z.re, z.im);
    }
    return z;
}

HWY_INLINE void store(cvec z, sample* to, std::size_t valid)
{
    sample padded[lanes];
    hn::StoreInterleaved2(z.re, z.im, d, reinterpret_cast<float*>(valid == lanes ? to : padded));
    if (valid < lanes) {
        std::copy_n(padded, valid, to);
    }
}

template <int Rank>
class outlier_step
{
public:
    outlier_step(const window& samples,
                 const outlier_model& model,
                 const outlier_pass& pass,
                 outlier_sums& sums)
        : d_samples(samples), d_model(model), d_pass(pass), d_sums(sums),
          d_channels(samples.channels), d_rows(sums.room.make<row>(samples.channels))
    {
        for (int m = 0; m < d_channels; ++m) {
            float usual_power = 1;
            for (int i = 0; i < rank(); ++i) {
                usual_power += std::norm(model.loadings[m][i]);
                for (int j = 0; j <= i; ++j) {
                    d_rows[m].outer[i][j] = std::conj(model.loadings[m][i]) * model.loadings[m][j];
                }
            }
            d_rows[m].suspect_power = suspect_threshold * usual_power;
        }
    }

    void run()
    {
        d_sums.products.setZero(d_channels, d_channels);
        d_sums.replaced.setZero(d_channels);
        d_sums.kept = d_sums.near_misses = d_sums.partly_hit = 0;
        d_sums.close_hits = d_sums.softened = 0;
        d_sums.dropped = 0;
        start_block();
        for (std::size_t run = 0; run < d_samples.snapshots; run += run_length * d_pass.step) {
            const std::size_t end = std::min(run + run_length, d_samples.snapshots);
            prefetch(run + prefetch_runs * run_length * d_pass.step);
            for (std::size_t t = run; t < end; t += lanes) {
                const std::size_t valid = std::min(lanes, end - t);
                const mask blank = read(t, valid);
                settle();
                const mask keep = write(t, valid, blank);
                if (d_model.softness > 0) {
                    soften(keep);
                }
                if (++d_filled == block_vectors) {
                    finish_block();
                    start_block();
                }
            }
        }
        finish_block();
        for (int i = 0; i < d_channels; ++i) {
            for (int j = 0; j < i; ++j) {
                d_sums.products(j, i) = std::conj(d_sums.products(i, j));
            }
        }
    }

private:
    static constexpr int room = Rank == any_rank ? max_model_rank : std::max(Rank, 1);

    //! What is known of one channel.
    struct row {
        cvec z;
        cvec prediction;
        vec good; // 1 or 0, until softened
        vec score;
        vec replaced;
        cvec block[block_vectors];
        float suspect_power;
        sample outer[room][room];
    };

    int rank() const { return Rank == any_rank ? d_model.rank : Rank; }

    HWY_INLINE void prefetch(std::size_t run) const
    {
        if (run + run_length <= d_samples.snapshots) {
            for (int m = 0; m < d_channels; ++m) {
                hwy::Prefetch(d_samples.rows[m] + run);
                hwy::Prefetch(d_samples.rows[m] + run + run_length / 2);
            }
        }
    }

    //! Returns the lanes that are zero on every channel.
    HWY_INLINE mask read(std::size_t t, std::size_t valid)
    {
        vec largest = all(0.F);
        for (int m = 0; m < d_channels; ++m) {
            const cvec z = scaled(load(d_samples.rows[m] + t, valid), all(d_model.gain[m]));
            const vec z_power = power(z);
            const mask sane = hn::Lt(z_power, all(absurd_modulus * absurd_modulus));
            d_rows[m].z = { hn::IfThenElse(sane, z.re, all(absurd_modulus)),
                            hn::IfThenElseZero(sane, z.im) };
            d_rows[m].good = count(hn::Lt(z_power, all(d_rows[m].suspect_power)));
            largest = hn::Max(largest, hn::IfThenElse(sane, z_power, all(1.F)));
        }
        return hn::Eq(largest, all(0.F));
    }

    HWY_INLINE void settle()
    {
        const vec threshold = all(d_model.threshold);
        for (int round = 1;; ++round) {
            const auto [worst_kept, best_rejected] = fit();
            const mask rejecting = hn::Gt(worst_kept, threshold);
            if (hn::AllFalse(d, hn::Or(rejecting, hn::Le(best_rejected, threshold))) ||
                round == outlier_rounds(d_channels)) {
                return;
            }
            for (int m = 0; m < d_channels; ++m) {
                d_rows[m].good = hn::IfThenElse(
                    rejecting,
                    hn::IfThenZeroElse(hn::Eq(d_rows[m].score, worst_kept), d_rows[m].good),
                    count(hn::Le(d_rows[m].score, threshold)));
            }
        }
    }

    struct extreme_scores {
        vec worst_kept;
        vec best_rejected;
    };

    //! Estimates the factors from the good samples, and scores every sample against them.
    HWY_INLINE extreme_scores fit()
    {
        cvec spread[room][room]; // the factors' posterior covariance; lower triangle
        cvec factors[room];
        estimate_factors(spread, factors);

        extreme_scores extremes{ all(0.F), all(absurd_modulus) };
        for (int m = 0; m < d_channels; ++m) {
            cvec prediction = all(sample(0));
            vec leverage = all(0.F);
            for (int i = 0; i < rank(); ++i) {
                prediction = add_product(prediction, all(d_model.loadings[m][i]), factors[i]);
                leverage = hn::MulAdd(all(d_rows[m].outer[i][i].real()), spread[i][i].re, leverage);
                for (int j = 0; j < i; ++j) {
                    const cvec twice = all(2.F * d_rows[m].outer[i][j]);
                    leverage = hn::MulAdd(twice.re, spread[i][j].re, leverage);
                    leverage = hn::MulAdd(twice.im, spread[i][j].im, leverage);
                }
            }
            // A good sample pulls the fit toward itself; this variance undoes that.
            const mask good = hn::Gt(d_rows[m].good, all(0.F));
            const vec variance =
                hn::Add(all(1.F), hn::IfThenElse(good, hn::Neg(leverage), leverage));
            const cvec miss = minus(d_rows[m].z, prediction);
            const vec score = hn::Div(power(miss), hn::Max(variance, all(least_residual_variance)));
            d_rows[m].prediction = prediction;
            d_rows[m].score = score;
            extremes.worst_kept = hn::Max(extremes.worst_kept, hn::IfThenElseZero(good, score));
            extremes.best_rejected =
                hn::Min(extremes.best_rejected, hn::IfThenElse(good, all(absurd_modulus), score));
        }
        d_factor_excess = all(0.F);
        for (int i = 0; i < rank(); ++i) {
            const vec limit = hn::Mul(all(factor_threshold), hn::Sub(all(1.F), spread[i][i].re));
            d_factor_excess = hn::Max(d_factor_excess, hn::Sub(power(factors[i]), limit));
        }
        return extremes;
    }

    HWY_INLINE void estimate_factors(cvec (&spread)[room][room], cvec (&factors)[room]) const
    {
        cvec matched[room];
        for (int i = 0; i < rank(); ++i) {
            matched[i] = all(sample(0));
            for (int j = 0; j <= i; ++j) {
                spread[i][j] = all(sample(i == j ? 1 : 0));
            }
        }
        for (int m = 0; m < d_channels; ++m) {
            const cvec z = scaled(d_rows[m].z, d_rows[m].good);
            for (int i = 0; i < rank(); ++i) {
                matched[i] = add_correlation(matched[i], z, all(d_model.loadings[m][i]));
                for (int j = 0; j <= i; ++j) {
                    spread[i][j].re = hn::MulAdd(
                        d_rows[m].good, all(d_rows[m].outer[i][j].real()), spread[i][j].re);
                    if (j < i) {
                        spread[i][j].im = hn::MulAdd(
                            d_rows[m].good, all(d_rows[m].outer[i][j].imag()), spread[i][j].im);
                    }
                }
            }
        }
        invert_lower(spread);
        for (int i = 0; i < rank(); ++i) {
            factors[i] = scaled(matched[i], spread[i][i].re);
            for (int j = 0; j < rank(); ++j) {
                if (j != i) {
                    factors[i] = add_product(factors[i], entry(spread, i, j), matched[j]);
                }
            }
        }
    }

    static HWY_INLINE cvec entry(const cvec (&lower)[room][room], int i, int j)
    {
        return j <= i ? lower[i][j] : conjugate(lower[j][i]);
    }

    //! Inverts I + (a positive semidefinite matrix) by the sweep operator, which yields minus that.
    HWY_INLINE void invert_lower(cvec (&lower)[room][room]) const
    {
        for (int k = 0; k < rank(); ++k) {
            // No true pivot is below 1, but rounding can take one there.
            const vec inverse = hn::Div(all(1.F), hn::Max(lower[k][k].re, all(1.F)));
            cvec column[room];
            for (int i = 0; i < rank(); ++i) {
                column[i] = entry(lower, i, k);
            }
            for (int i = 0; i < rank(); ++i) {
                const cvec multiple = scaled(column[i], hn::Neg(inverse));
                for (int j = 0; j <= i; ++j) {
                    lower[i][j] = i == k   ? scaled(conjugate(column[j]), inverse)
                                  : j == k ? scaled(column[i], inverse)
                                           : add_correlation(lower[i][j], multiple, column[j]);
                }
            }
            lower[k][k] = { hn::Neg(inverse), all(0.F) };
        }
        for (int i = 0; i < rank(); ++i) {
            for (int j = 0; j <= i; ++j) {
                lower[i][j] = scaled(lower[i][j], all(-1.F));
            }
        }
    }

    //! Returns the lanes that were kept.
    HWY_INLINE mask write(std::size_t t, std::size_t valid, mask blank)
    {
        vec good_count = all(0.F);
        for (int m = 0; m < d_channels; ++m) {
            good_count = hn::Add(good_count, d_rows[m].good);
        }
        const mask sound = hn::And(hn::Ge(good_count, all(static_cast<float>(d_model.least_kept))),
                                   hn::Le(d_factor_excess, all(0.F)));
        const mask keep = hn::AndNot(blank, sound);
        const vec near = all(d_model.threshold + near_miss_width);
        vec near_misses = d_near_misses;
        vec close_hits = all(0.F);
        for (int m = 0; m < d_channels; ++m) {
            const mask replace = hn::And(keep, hn::Eq(d_rows[m].good, all(0.F)));
            d_rows[m].block[d_filled] = choose(keep, replace, d_rows[m].z, d_rows[m].prediction);
            d_rows[m].replaced = hn::Add(d_rows[m].replaced, count(replace));
            near_misses =
                hn::Add(near_misses, count(hn::And(replace, hn::Lt(d_rows[m].score, near))));
            close_hits = hn::Add(close_hits, count(hn::Lt(d_rows[m].score, all(close_hit_score))));
            if (d_pass.cleaned) {
                const cvec prediction = scaled(d_rows[m].prediction, all(1 / d_model.gain[m]));
                const cvec original = load(d_samples.rows[m] + t, valid);
                store(choose(keep, replace, original, prediction), d_pass.cleaned[m] + t, valid);
            }
        }
        d_near_misses = near_misses;
        d_close_hits = hn::Add(d_close_hits, hn::IfThenElseZero(keep, close_hits));
        d_kept = hn::Add(d_kept, count(keep));
        const auto channels = static_cast<float>(d_channels);
        const mask partly_hit =
            hn::And(hn::Lt(good_count, all(channels)), hn::Ge(good_count, all(channels / 2)));
        d_partly_hit = hn::Add(d_partly_hit, count(partly_hit));
        note_dropped(t, valid, hn::Not(hn::Or(blank, sound)));
        return keep;
    }

    //! Reweighted least squares, after which each sample is drawn toward its prediction.
    HWY_NOINLINE void soften(mask keep)
    {
        for (int round = 0; round < soft_rounds; ++round) {
            for (int m = 0; m < d_channels; ++m) {
                const vec spread = hn::MulAdd(all(d_model.softness),
                                              power(minus(d_rows[m].z, d_rows[m].prediction)),
                                              all(1.F));
                d_rows[m].good =
                    hn::IfThenElseZero(hn::Gt(d_rows[m].good, all(0.F)), hn::Div(all(1.F), spread));
            }
            fit();
        }
        for (int m = 0; m < d_channels; ++m) {
            const vec weight = d_rows[m].good;
            const cvec drawn = minus(d_rows[m].prediction,
                                     scaled(minus(d_rows[m].prediction, d_rows[m].z), weight));
            d_rows[m].block[d_filled] = { hn::IfThenElseZero(keep, drawn.re),
                                          hn::IfThenElseZero(keep, drawn.im) };
            const mask softened = hn::And(keep, hn::Gt(weight, all(0.F)));
            d_softened = hn::Add(
                d_softened, hn::IfThenElseZero(softened, hn::NegMulAdd(weight, weight, all(1.F))));
        }
    }

    static HWY_INLINE cvec choose(mask keep, mask replace, cvec z, cvec prediction)
    {
        return { hn::IfThenElse(replace, prediction.re, hn::IfThenElseZero(keep, z.re)),
                 hn::IfThenElse(replace, prediction.im, hn::IfThenElseZero(keep, z.im)) };
    }

    HWY_INLINE void note_dropped(std::size_t t, std::size_t valid, mask dropped)
    {
        if (!d_pass.dropped) {
            d_sums.dropped += hn::CountTrue(d, dropped);
        } else if (!hn::AllFalse(d, dropped)) {
            float flags[lanes];
            hn::StoreU(count(dropped), d, flags);
            std::size_t listed = d_sums.dropped;
            for (std::size_t lane = 0; lane < valid; ++lane) {
                d_pass.dropped[listed] = t + lane;
                listed += flags[lane] > 0;
            }
            d_sums.dropped = listed;
        }
    }

    void start_block()
    {
        d_filled = 0;
        d_kept = d_near_misses = d_partly_hit = d_close_hits = d_softened = all(0.F);
        for (int m = 0; m < d_channels; ++m) {
            d_rows[m].replaced = all(0.F);
        }
    }

    void finish_block()
    {
        if (d_filled % 2 != 0) { // products go two vectors at a time, to hide their latency
            for (int m = 0; m < d_channels; ++m) {
                d_rows[m].block[d_filled] = all(sample(0));
            }
        }
        for (int i = 0; i < d_channels; ++i) {
            for (int j = 0; j <= i; ++j) {
                cvec even = all(sample(0));
                cvec odd = even;
                for (int v = 0; v < d_filled; v += 2) {
                    even = add_correlation(even, d_rows[i].block[v], d_rows[j].block[v]);
                    odd = add_correlation(odd, d_rows[i].block[v + 1], d_rows[j].block[v + 1]);
                }
                d_sums.products(i, j) += std::complex<double>(
                    total(hn::Add(even.re, odd.re)), i == j ? 0 : total(hn::Add(even.im, odd.im)));
            }
            d_sums.replaced[i] += total(d_rows[i].replaced);
        }
        d_sums.kept += total(d_kept);
        d_sums.close_hits += total(d_close_hits);
        d_sums.softened += total(d_softened);
        d_sums.partly_hit += total(d_partly_hit);
        d_sums.near_misses += total(d_near_misses);
    }

    vec d_factor_excess;
    vec d_kept;
    vec d_near_misses;
    vec d_close_hits;
    vec d_softened;
    vec d_partly_hit;

    const window& d_samples;
    const outlier_model& d_model;
    const outlier_pass& d_pass;
    outlier_sums& d_sums;
    const int d_channels;
    row* const d_rows;
    int d_filled = 0;
};

} // namespace

void reject_outliers_vector(const window& samples,
                            const outlier_model& model,
                            const outlier_pass& pass,
                            outlier_sums& sums)
{
    switch (model.rank) {
    case 0:
        return outlier_step<0>(samples, model, pass, sums).run();
    case 1:
        return outlier_step<1>(samples, model, pass, sums).run();
    case 2:
        return outlier_step<2>(samples, model, pass, sums).run();
    case 3:
        return outlier_step<3>(samples, model, pass, sums).run();
    default:
        return outlier_step<any_rank>(samples, model, pass, sums).run();
    }
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(reject_outliers_vector);

void reject_outliers(const window& samples,
                     const outlier_model& model,
                     const outlier_pass& pass,
                     outlier_sums& sums)
{
    HWY_DYNAMIC_DISPATCH(reject_outliers_vector)(samples, model, pass, sums);
}

} // namespace gr::robustdoa
#endif
