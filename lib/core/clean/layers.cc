#include "core/clean/layers.h"

#include "core/clean/runs.h"

#include <algorithm>
#include <numeric>

namespace gr::robustdoa
{
namespace
{

//! With the strongest bursts gone the usual level falls, and weaker ones may stand out in turn.
constexpr int max_lifts = 2;

} // namespace

bool layers::split(int least_rank)
{
    d_window = d_layers[0].samples();
    d_members[0].clear();
    d_least_rank = least_rank;
    for (d_size = 0; clean(d_size) && ++d_size < max_layers;) {
        d_members[d_size].clear();
        for (int lifts = 0; lifts < max_lifts && lift_transmissions(d_size - 1);) {
            ++lifts;
        }
        if (d_members[d_size].empty()) {
            break;
        }
        std::sort(d_members[d_size].begin(), d_members[d_size].end());
        d_layers[d_size].take(d_window, d_members[d_size]);
    }
    return d_size > 0;
}

bool layers::clean(int layer)
{
    return layer == 0 ? d_layers[0].clean(d_least_rank) : d_layers[layer].clean(0, &d_layers[0]);
}

//! Moves them to the next layer, gaps and all, since what was kept of them would taint this one.
bool layers::lift_transmissions(int layer)
{
    segment& part = d_layers[layer];
    std::vector<std::uint32_t> lifted = transmissions_in(part);
    if (lifted.empty()) {
        return false;
    }
    std::vector<std::uint32_t>& members = d_members[layer];
    if (members.empty()) {
        members.resize(d_window.snapshots);
        std::iota(members.begin(), members.end(), 0);
    }
    for (std::uint32_t& snapshot : lifted) {
        snapshot = members[snapshot];
    }
    std::vector<std::uint32_t> rest;
    std::set_difference(
        members.begin(), members.end(), lifted.begin(), lifted.end(), std::back_inserter(rest));
    part.take(d_window, rest);
    if (!clean(layer)) { // nothing else was there
        part.take(d_window, members);
        clean(layer);
        return false;
    }
    members = std::move(rest);
    d_members[layer + 1].insert(d_members[layer + 1].end(), lifted.begin(), lifted.end());
    return true;
}

double layers::outlier_fraction() const
{
    double kept = 0;
    for (int layer = 0; layer < d_size; ++layer) {
        const segment& part = d_layers[layer];
        kept +=
            (1 - part.cleaned().outlier_fraction()) * static_cast<double>(part.samples().snapshots);
    }
    return std::max(1 - kept / static_cast<double>(d_window.snapshots), 0.0);
}

void layers::write_cleaned(sample* const* cleaned)
{
    if (d_members[0].empty()) {
        d_layers[0].cleaned().write_cleaned(d_window, cleaned);
        return;
    }
    for (int layer = 0; layer < d_size; ++layer) {
        const window& part = d_layers[layer].cleaned_stretch(d_window.snapshots);
        for (int m = 0; m < part.channels; ++m) {
            for (std::size_t i = 0; i < part.snapshots; ++i) {
                cleaned[m][d_members[layer][i]] = part.rows[m][i];
            }
        }
    }
}

} // namespace gr::robustdoa
