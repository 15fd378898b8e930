#include "lineup.h"

#include "core/algebra/angles.h"

#include <algorithm>

namespace gr::robustdoa::beams
{

namespace
{

//! A signature that turns further between windows has left the old beam's half-power width.
constexpr double longest_step = pi / 4;

//! A match is plain if every other is this many times as far, even after one more step.
constexpr double plain_ratio = 2;

//! The angle between two signatures, whatever their phases, on the channels that worked for both.
double angle_between(const talker& one, const talker& other)
{
    double one_power = 0, other_power = 0;
    for (int m = 0; m < one.signature.size(); ++m) {
        if (one.signature[m] != 0.0 && other.signature[m] != 0.0) {
            one_power += std::norm(one.signature[m]);
            other_power += std::norm(other.signature[m]);
        }
    }
    const double powers = one_power * other_power;
    const double overlap = powers > 0 ? std::norm(one.signature.dot(other.signature)) / powers : 0;
    return std::acos(std::sqrt(std::min(overlap, 1.0)));
}

cvector row(const std::vector<std::complex<float>>& rows, std::size_t index, int elements)
{
    return Eigen::Map<const Eigen::VectorXcf>(&rows[index * elements], elements).cast<complex>();
}

} // namespace

double talker::distance_deg(double from_deg) const
{
    return std::min(std::abs(std::remainder(azimuth_deg - from_deg, 360)),
                    std::abs(std::remainder(mirror_deg - from_deg, 360)));
}

void lineup::update(const doa_result& result, int elements)
{
    d_before.swap(d_talkers);
    d_talkers.clear();
    const auto& mirrors_deg = result.mirrors_deg.empty() ? result.azimuths_deg : result.mirrors_deg;
    for (std::size_t k = 0; k < result.azimuths_deg.size(); ++k) {
        const talker heard{ 0,
                            result.azimuths_deg[k],
                            mirrors_deg[k],
                            result.powers_db[k],
                            row(result.signatures, k, elements),
                            row(result.weights, k, elements) };
        if (heard.signature.squaredNorm() > 0) {
            d_talkers.push_back(heard);
        }
    }
    d_is_unchanged = d_talkers.size() == d_before.size() && result.bad_channels == d_bad_channels;
    d_bad_channels = result.bad_channels;
    for (talker& heard : d_talkers) {
        recognise(heard);
        if (heard.id == 0) {
            heard.id = ++d_last_id;
            d_is_unchanged = false;
        }
    }
}

void lineup::recognise(talker& heard) const
{
    const auto nearest =
        std::min_element(d_before.begin(), d_before.end(), [&](const auto& a, const auto& b) {
            return angle_between(a, heard) < angle_between(b, heard);
        });
    if (nearest == d_before.end() || angle_between(*nearest, heard) > longest_step) {
        return;
    }
    heard.step = angle_between(*nearest, heard);
    const double reach = plain_ratio * (heard.step + nearest->step);
    const auto has_rival = [reach](const std::vector<talker>& all, auto& own, auto& match) {
        return std::any_of(all.begin(), all.end(), [&](const talker& rival) {
            return &rival != &own && angle_between(rival, match) <= reach;
        });
    };
    if (!has_rival(d_before, *nearest, heard) && !has_rival(d_talkers, heard, *nearest)) {
        heard.id = nearest->id;
    }
}

} // namespace gr::robustdoa::beams
