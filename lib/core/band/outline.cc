#include "core/band/outline.h"

namespace gr::robustdoa::band
{
namespace
{

//! What lies this far below an emitter's own peak is its skirt, or another's leak into its beam.
constexpr double skirt_level = 1e-3;

//! The log-odds against a signal's beginning or ending at any one line.
constexpr double edge_cost = 7;

//! Cuts alternate between the axes; a hopper's pattern needs no more than these.
constexpr int most_cuts = 6;

//! A frame at the edge of a transmission counts as on from this share of its mean power.
constexpr float edge_level = 0.3F;

//! At a hop, the cosine between the spectra of rows on one side is above the first of these, and
//! that between the sides is below the second. Rows of one noise-like signal give 0.9.
constexpr float same_spectrum = 0.7F;
constexpr float other_spectrum = 0.2F;

//! An emitter's beam over all its pieces.
class beam_map
{
public:
    beam_map(const emitter& sender, const spectrogram& tiles, const patch_finder& floor);

    const box& bounds() const { return d_bounds; }

    //! Splits \p where at the gaps along one axis, the parts along the other, and so on.
    void cut(const box& where, axis along, int cuts, std::vector<box>& found) const;

    outline measure(const box& where, const Eigen::ArrayXf& noise) const;

private:
    box local(const box& where) const;
    std::vector<interval> stretches(const box& where, axis along) const;
    void cut_hops(const box& where, std::vector<box>& found) const;
    interval on_frames(const box& where, const Eigen::ArrayXf& noise) const;

    const spectrogram& d_tiles;
    box d_bounds;
    tile_map d_energy; //!< beyond the noise
    tile_map d_noise;  //!< the energy that noise gives the beam; 0 outside the pieces
};

beam_map::beam_map(const emitter& sender, const spectrogram& tiles, const patch_finder& floor)
    : d_tiles(tiles), d_bounds(sender.pieces[0].where)
{
    for (const piece& each : sender.pieces) {
        d_bounds = d_bounds.joined(each.where);
    }
    d_energy.setZero(d_bounds.bins.size(), d_bounds.rows.size());
    d_noise = d_energy;
    // Where pieces overlap, the first stands: it is the better supported.
    for (auto each = sender.pieces.rbegin(); each != sender.pieces.rend(); ++each) {
        const box& where = each->where;
        // In a crowded bin, signals that a patch tells apart have passed for noise.
        const auto levels = floor.noise().segment(where.bins.begin, where.bins.size());
        const double gain = each->weights.cwiseAbs2().dot(floor.noise_shares()) *
                            std::min(1.0, 2 * each->noise / levels.mean());
        auto noise = part_of(d_noise, local(where));
        for (int r = 0; r < where.rows.size(); ++r) {
            const int frames =
                tiles.frames_of(where.line(time_axis, where.rows.begin + r).rows).size();
            noise.col(r) = levels * static_cast<float>(gain * frames);
        }
        part_of(d_energy, local(where)) = tiles.beam_energy(where, each->weights) - noise;
        part_of(d_energy, local(where)) *= static_cast<float>(each->share);
        noise *= static_cast<float>(each->share);
    }
}

box beam_map::local(const box& where) const
{
    return { { where.bins.begin - d_bounds.bins.begin, where.bins.end - d_bounds.bins.begin },
             { where.rows.begin - d_bounds.rows.begin, where.rows.end - d_bounds.rows.begin } };
}

//! The likeliest stretches of lines in which the beam is on, by Page's cumulative sums.
std::vector<interval> beam_map::stretches(const box& where, axis along) const
{
    const auto profile = [&](const tile_map& map) -> Eigen::ArrayXd {
        const auto part = part_of(map, local(where));
        if (along == time_axis) {
            return part.colwise().sum().transpose().cast<double>();
        }
        return part.rowwise().sum().cast<double>();
    };
    const Eigen::ArrayXd energy = profile(d_energy);
    const Eigen::ArrayXd off = profile(d_noise).max(0) + skirt_level * energy.maxCoeff();
    if (!(energy.maxCoeff() > 0)) {
        return {};
    }
    const Eigen::ArrayXd excess = (energy - skirt_level * energy.maxCoeff()) / off;
    // Signals fade and slope, so a strong one is taken to be on at the root of its usual level.
    const double usual = excess.max(0).square().sum() / excess.max(0).sum();
    const double on = std::min(usual, std::sqrt(usual));

    std::vector<interval> found;
    bool is_on = false;
    int turn = 0;    // where the state last seemed to change
    double lead = 0; // the log-likelihood of its having changed there
    for (int i = 0; i < excess.size(); ++i) {
        const double snapshots = d_tiles.snapshots(where.line(along, where[along].begin + i));
        const double log_ratio = snapshots * ((1 + excess[i]) * on / (1 + on) - std::log1p(on));
        lead += is_on ? -log_ratio : log_ratio;
        // A stretch has two edges, unless it reaches an end.
        const int edges = (turn > 0 || is_on ? 1 : 0) + (i + 1 < excess.size() ? 1 : 0);
        if (lead > edges * edge_cost) {
            if (is_on) {
                found.back().end = where[along].begin + turn;
            } else {
                found.push_back({ where[along].begin + turn, where[along].end });
            }
            is_on = !is_on;
        } else if (lead > (turn == 0 && !is_on ? -edge_cost : 0)) {
            continue;
        }
        turn = i + 1;
        lead = 0;
    }
    return found;
}

void beam_map::cut(const box& where, axis along, int cuts, std::vector<box>& found) const
{
    for (const interval part : stretches(where, along)) {
        const bool is_settled = cuts > 0 && part.size() == where[along].size();
        if (is_settled || cuts == most_cuts) {
            cut_hops(where.with(along, part), found);
        } else {
            cut(where.with(along, part), across(along), cuts + 1, found);
        }
    }
}

//! Hops may leave no gap along either axis. A sweep, unlike them, is at rest on neither side.
void beam_map::cut_hops(const box& where, std::vector<box>& found) const
{
    const auto spectra = part_of(d_energy, local(where)).matrix();
    const Eigen::RowVectorXf norms = spectra.colwise().norm();
    const auto cosine = [&](int a, int b) {
        return spectra.col(a).dot(spectra.col(b)) / (norms[a] * norms[b]);
    };
    // Row r is the one in which it hops, and belongs to both sides.
    std::vector<int> hops{ -1 };
    for (int r = 2; r + 2 < where.rows.size(); ++r) {
        if (r > hops.back() + 2 && cosine(r - 1, r + 1) < other_spectrum &&
            std::min(cosine(r - 2, r - 1), cosine(r + 1, r + 2)) > same_spectrum) {
            hops.push_back(r);
        }
    }
    if (hops.size() == 1) {
        found.push_back(where);
        return;
    }
    hops.push_back(where.rows.size());
    for (std::size_t k = 1; k < hops.size(); ++k) {
        const interval rows{ where.rows.begin + hops[k - 1] + 1, where.rows.begin + hops[k] };
        const float all = part_of(d_energy, local({ where.bins, rows })).sum();
        for (const interval bins : stretches({ where.bins, rows }, frequency_axis)) {
            // Less than a row's worth is the end of the hop before, or the start of the next.
            if (part_of(d_energy, local({ bins, rows })).sum() * rows.size() > all) {
                found.push_back({ bins, rows.widened(1).within(where.rows) });
            }
        }
    }
}

//! Finds the edges within the first and last rows, from the power of their frames.
interval beam_map::on_frames(const box& where, const Eigen::ArrayXf& noise) const
{
    const interval all = d_tiles.frames_of(where.rows);
    const float floor =
        noise.segment(where.bins.begin, where.bins.size()).sum() * d_tiles.channels();
    const auto excess = [&](int frame) {
        return d_tiles.frame_powers()
                   .col(frame)
                   .segment(where.bins.begin, where.bins.size())
                   .sum() -
               floor;
    };
    const float level = edge_level * part_of(d_energy, local(where)).sum() / all.size();
    const auto edge = [&](int from, int step) {
        int best = from;
        float sum = 0;
        float least = 0;
        for (int n = 0; n < std::min(d_tiles.row_frames(), all.size()) - 1; ++n) {
            sum += excess(from + n * step) - level;
            if (sum < least) {
                least = sum;
                best = from + (n + 1) * step;
            }
        }
        return best;
    };
    const interval on{ edge(all.begin, 1), edge(all.end - 1, -1) + 1 };
    return on.size() > 0 ? on : all;
}

outline beam_map::measure(const box& where, const Eigen::ArrayXf& noise) const
{
    outline made;
    made.where = where;
    made.frames = on_frames(where, noise);
    made.energies = part_of(d_energy, local(where));

    // The bins beside it are mostly noise, but a width without them would come out short.
    const box wider{ where.bins.widened(1).within(d_bounds.bins), where.rows };
    const Eigen::ArrayXd spectrum =
        part_of(d_energy, local(wider)).rowwise().sum().cast<double>().max(0);
    const Eigen::ArrayXd bins =
        Eigen::ArrayXd::LinSpaced(spectrum.size(), wider.bins.begin, wider.bins.end - 1);
    made.energy = spectrum.sum();
    made.centre = (spectrum * bins).sum() / made.energy;
    const double variance = (spectrum * (bins - made.centre).square()).sum() / made.energy;
    // Nothing is narrower than the inverse of its duration.
    made.width = std::max(std::sqrt(12 * std::max(variance - taper_variance, 0.0)),
                          2.0 / made.frames.size());
    made.power = made.energy / (made.frames.size() * d_tiles.channels());
    made.snr = made.power / noise.segment(where.bins.begin, where.bins.size()).mean() /
               std::max(made.width, taper_noise_bins);
    return made;
}

} // namespace

std::vector<outline>
outlines_of(const emitter& sender, const spectrogram& tiles, const patch_finder& floor)
{
    const beam_map beam(sender, tiles, floor);
    std::vector<box> boxes;
    beam.cut(beam.bounds(), time_axis, 0, boxes);
    std::vector<outline> found;
    found.reserve(boxes.size());
    for (const box& where : boxes) {
        found.push_back(beam.measure(where, floor.noise()));
    }
    return found;
}

} // namespace gr::robustdoa::band
