#include "core/clean/cleaner.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

constexpr int max_pilot_passes = 10;
constexpr int max_full_passes = 5;

//! An excerpt has from this many blocks up to twice as many, unless it is the whole window.
constexpr std::size_t excerpt_blocks = 8;

//! Each pass between the pilot and the whole window reads this many times more than the last.
constexpr std::size_t growth = 32;

//! Shares of the samples that mark heavy tails, and the weighting that suits alpha from 1 to 1.4.
constexpr double least_near_misses = 0.025;
constexpr double least_peakedness = 0.02;
constexpr float heavy_tail_softness = 2;

//! How far off the noise may have been in a pass that others follow, and in the last one. The
//! pilot's estimate is some 12% off by chance.
constexpr double rough_noise = 3;
constexpr double exact_noise = 1.3;

//! Dropping this share of the snapshots widens an error bar by 5%.
constexpr double affordable_share = 0.1;

//! A pass is taken to have gone at least this much of the way; counting on less would overshoot.
constexpr double least_pull = 0.6;
constexpr double least_soft_pull = 0.4;

//! undo_drag() leaves about a quarter of the drag of replaced samples, and no more than this.
constexpr double drag_left = 0.4;

//! A model has settled once its error adds this share to the variance, and 10% to an error bar.
constexpr double settled_error = 0.2;

//! The linear corrections for rejected samples hold down to about these.
constexpr double least_noise_share = 0.3;
constexpr double least_sensitivity = 0.5;

//! The share of samples with a score just above the threshold, for each unit of score.
double outlier_density(const outlier_sums& sums)
{
    const double samples = sums.kept * static_cast<double>(sums.replaced.size());
    return (sums.near_misses + 0.5) / (near_miss_width * samples);
}

//! Rejecting pays from where Gaussian noise, of density exp(-score), is rarer than outliers.
double best_threshold(double outlier_density)
{
    return std::clamp(-std::log(outlier_density), least_threshold, greatest_threshold);
}

//! A sample at the threshold stops pulling toward the truth once it is rejected.
double threshold_drag(const outlier_model& rule, const outlier_sums& sums)
{
    return rule.threshold * (std::exp(-rule.threshold) + outlier_density(sums));
}

//! If impulses mostly hit all channels at once, the rest of a snapshot with one hit is tainted too,
//! and by a plane wave that would pull the bearings. Dropping those few costs next to nothing.
bool hits_come_together(const outlier_sums& sums)
{
    return sums.partly_hit <
           std::min(static_cast<double>(sums.dropped) / 2, affordable_share * sums.kept);
}

//! The power of \p now's loadings outside the span of \p before's, in units of the noise.
double movement(const factor_model& before, const factor_model& now)
{
    const rvector gain = now.noise.cwiseSqrt().cwiseInverse();
    const cmatrix old_span = gain.asDiagonal() * before.loadings;
    const cmatrix loadings = gain.asDiagonal() * now.loadings;
    cmatrix gram = adjoint_times(old_span, old_span);
    if (!invert(gram)) {
        return std::numeric_limits<double>::infinity();
    }
    return (loadings - times(old_span, times(gram, adjoint_times(old_span, loadings))))
        .squaredNorm();
}

} // namespace

bool cleaner::clean(const window& samples, pilot& drawn, int least_rank, double headroom)
{
    d_samples = samples;
    d_least_rank = least_rank;
    prepare_full_passes();
    d_analysis.reset();
    d_model = { cmatrix(samples.channels, 0), headroom * drawn.usual_powers() };
    d_sums.kept = 0;
    d_rule.softness = 0;
    adopt(d_model);

    if (has_own_pilot()) {
        const outlier_pass on_pilot{ 1,
                                     nullptr,
                                     d_pilot.resize(samples.channels, drawn.samples().snapshots) };
        for (int passes = 0; passes < max_pilot_passes && pass(drawn.samples(), on_pilot);
             ++passes) {
            const bool settled = refit(rough_noise);
            adopt(d_model);
            if (settled) {
                break;
            }
        }
        std::size_t step = 1;
        while (samples.snapshots / step >= 2 * growth * pilot::max_snapshots) {
            step *= growth;
        }
        for (; step > 1 && pass(samples, { step }); step /= growth) {
            refit(rough_noise);
            adopt(d_model);
        }
    }
    const int most = has_own_pilot() ? max_full_passes : max_pilot_passes;
    for (int passes = 1; pass(samples, d_full_pass); ++passes) {
        const bool settled = refit(is_short() ? rough_noise : exact_noise) || passes >= most;
        if (settled && (is_short() || !soften_if_heavy_tailed())) {
            return true;
        }
        adopt(d_model);
    }
    return false;
}

void cleaner::prepare_full_passes()
{
    const std::size_t snapshots = d_samples.snapshots;
    int thinning = 0;
    while (snapshots >> thinning >= 2 * excerpt_blocks * excerpt_block) {
        ++thinning;
    }
    const std::size_t period = excerpt_block << thinning;
    const std::size_t length =
        snapshots / period * excerpt_block + std::min(snapshots % period, excerpt_block);
    d_dropped.resize(std::max(d_dropped.size(), snapshots + run_length));
    d_full_pass = {
        1, d_dropped.data(), d_excerpt.resize(d_samples.channels, length), false, thinning
    };
}

void cleaner::clean_again(const factor_model& model)
{
    const outlier_model last_rule = d_rule;
    adopt(model);
    if (!pass(d_samples, d_full_pass)) {
        d_rule = last_rule;
        pass(d_samples, d_full_pass);
    }
}

void cleaner::write_cleaned(const window& part, sample* const* cleaned)
{
    reject_outliers(part, d_rule, { 1, nullptr, cleaned, true }, d_unused);
}

//! The share of the kept snapshots' samples that follows the model and not the data.
double cleaner::lost_pull() const
{
    return d_sums.kept > 0
               ? (d_sums.replaced.mean() + d_sums.softened / d_samples.channels) / d_sums.kept
               : 0;
}

bool cleaner::soften_if_heavy_tailed()
{
    // Impulses leave a Gaussian core. Heavy tails crowd both the threshold and the centre.
    const double samples = d_sums.kept * d_samples.channels;
    const double gaussian_share = 1 - std::exp(-close_hit_score);
    const double peakedness =
        d_sums.close_hits / (samples - d_sums.replaced.sum()) - gaussian_share;
    if (d_rule.softness > 0 || d_rule.rank == 0 ||
        d_sums.near_misses < least_near_misses * samples ||
        peakedness < least_peakedness + 1 / std::sqrt(samples)) {
        return false;
    }
    d_rule.softness = heavy_tail_softness;
    return true;
}

double cleaner::noise_share(int rank) const
{
    const double channels = d_samples.channels;
    return std::max(least_noise_share, 1 - lost_pull() * channels / (channels - rank));
}

double cleaner::effective_snapshots(int rank) const
{
    const double sensitivity = std::max(least_sensitivity, 1 - threshold_drag(d_rule, d_sums));
    return d_sums.kept * std::pow(noise_share(rank) * sensitivity, 2);
}

double cleaner::outlier_fraction() const
{
    return (d_sums.replaced.mean() + static_cast<double>(d_sums.dropped)) /
           static_cast<double>(d_samples.snapshots);
}

void cleaner::adopt(const factor_model& model)
{
    const int channels = d_samples.channels;
    const double share = noise_share(model.rank());
    d_rule.rank = std::min(model.rank(), max_model_rank);
    d_rule.least_kept = hits_come_together(d_sums)
                            ? channels
                            : std::max(enough_channels(channels), d_rule.rank + 1);
    if (d_rule.softness > 0) {
        set_loadings(model);
        return;
    }
    double noise_ratio = 0;
    for (int m = 0; m < channels; ++m) {
        const double beyond_rank =
            model.loadings.row(m).tail(model.rank() - d_rule.rank).squaredNorm();
        const double noise = model.noise[m] / share + beyond_rank;
        noise_ratio += noise * d_rule.gain[m] * d_rule.gain[m] / channels;
        d_rule.gain[m] = static_cast<float>(1 / std::sqrt(noise));
    }
    set_loadings(model);
    d_rule.threshold =
        d_sums.kept > 0 ? static_cast<float>(best_threshold(noise_ratio * outlier_density(d_sums)))
                        : suspect_threshold;
}

void cleaner::set_loadings(const factor_model& model)
{
    for (int m = 0; m < d_samples.channels; ++m) {
        for (int k = 0; k < d_rule.rank; ++k) {
            d_rule.loadings[m][k] = model.loadings(m, k) * static_cast<double>(d_rule.gain[m]);
        }
    }
}

bool cleaner::pass(const window& samples, const outlier_pass& how)
{
    reject_outliers(samples, d_rule, how, d_sums);
    if (!(d_sums.products.trace().real() > 0)) {
        return false;
    }
    undo_drag(d_sums.products);
    const rvector scale = Eigen::Map<Eigen::VectorXf>(d_rule.gain.data(), samples.channels)
                              .cast<double>()
                              .cwiseInverse();
    d_covariance = (scale / d_sums.kept).asDiagonal() * d_sums.products * scale.asDiagonal();
    return true;
}

//! Replaced samples agree with the model, so a pass turns the signal subspace only part of the way
//! to where the data put it. This takes it the rest of the way, which saves whole passes.
void cleaner::undo_drag(cmatrix& products) const
{
    if (d_rule.rank == 0) {
        return;
    }
    const cmatrix span = d_rule.loading_matrix(d_samples.channels);
    const cmatrix image = times(products, span);
    cmatrix within = adjoint_times(span, image);
    cmatrix gram = adjoint_times(span, span);
    if (!invert(within, noise_floor) || !invert(gram, noise_floor)) {
        return;
    }
    const double further =
        1 / std::max(noise_share(d_rule.rank), d_rule.softness > 0 ? least_soft_pull : least_pull) -
        1;
    const cmatrix turn = further * (times(image, within) - times(span, gram));
    add_times_adjoint(turn, image, products);
    add_times_adjoint(times(products, span), turn, products);
}

//! Fits the model to the last pass. Returns whether another pass would change next to nothing,
//! given that the noise may still be off by the factor \p noise_tolerance.
bool cleaner::refit(double noise_tolerance)
{
    if (d_sums.kept < few_snapshots) {
        d_analysis.reset();
        return true;
    }
    d_analysis.emplace(d_covariance, d_model.noise);
    const factor_model before =
        std::exchange(d_model, d_analysis->simplest(d_sums.kept, d_least_rank));

    const double noise_change =
        (d_model.noise.array() / before.noise.array()).log().square().mean();
    if (!(noise_change < std::pow(std::log(noise_tolerance), 2) + 1 / d_sums.kept)) {
        return false;
    }

    // Rejected samples hand on some of the last model's error, which should be small beside the
    // error that the noise causes.
    const double channels = d_samples.channels;
    const rvector pulls = (d_sums.replaced.array() + d_sums.softened / channels) / d_sums.kept;
    const double drag =
        drag_left * pulls.norm() * std::sqrt(channels) / (channels - d_model.rank()) +
        threshold_drag(d_rule, d_sums);
    const double handed_on = drag * drag * movement(before, d_model);
    const double noise_error =
        std::max(d_model.rank(), 1) * (d_samples.channels - d_model.rank()) / d_sums.kept;
    return handed_on < settled_error * noise_error;
}

} // namespace gr::robustdoa
