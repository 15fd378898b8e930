#include "beam.h"

#include <utility>

namespace gr::robustdoa::beams
{

namespace
{

//! Appends weights^H snapshot for each snapshot, with weights that go evenly from \p from to \p to.
void combine(const stretch& rows, const cvector& from, const cvector& to, std::vector<sample>& out)
{
    const auto count = static_cast<int>(rows.cols());
    out.resize(out.size() + count);
    sample* sums = out.data() + out.size() - count;
    for (int m = 0; m < rows.rows() && count > 0; ++m) {
        if (from[m] == 0.0 && to[m] == 0.0) {
            continue; // a bad channel may hold anything
        }
        const sample first(std::conj(from[m]));
        const sample slope(std::conj(to[m] - from[m]) / static_cast<double>(count));
        const sample* values = rows.row(m).data();
        for (int t = 0; t < count; ++t) {
            sums[t] += (first + slope * static_cast<float>(t)) * values[t];
        }
    }
}

} // namespace

beam::beam(int elements) : d_signature(cvector::Zero(elements)), d_weights(d_signature) {}

bool beam::advance(const talker* heard,
                   bool glides,
                   const stretch& second_half,
                   const stretch& first_half,
                   std::vector<sample>& stream)
{
    const cvector before = d_weights;
    d_weights.setZero();
    if (heard) {
        // A signature's phase is arbitrary. The one nearest the last leaves no step in the output.
        const complex turn = std::polar(1.0, std::arg(heard->signature.dot(d_signature)));
        d_signature = heard->signature * turn;
        d_weights = heard->weights * turn;
    }
    const std::uint64_t id = heard ? heard->id : 0;
    const bool changes = std::exchange(d_id, id) != id;
    const cvector between = (before + d_weights) / 2;
    combine(second_half, before, glides && !changes ? between : before, stream);
    combine(first_half, glides && !changes ? between : d_weights, d_weights, stream);
    return changes;
}

void beam::finish(const stretch& second_half, std::vector<sample>& stream) const
{
    combine(second_half, d_weights, d_weights, stream);
}

} // namespace gr::robustdoa::beams
