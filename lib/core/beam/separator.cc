#include "separator.h"

#include <algorithm>

namespace gr::robustdoa::beams
{

separator::separator(int elements, std::size_t snapshots, std::size_t outputs)
    : d_raw(elements, snapshots), d_cleaned(elements, snapshots), d_beams(outputs, beam(elements)),
      d_streams(outputs)
{
}

void separator::gather(const sample* const* channels, std::size_t count)
{
    for (int m = 0; m < d_raw.rows(); ++m) {
        std::copy_n(channels[m], count, d_raw.row(m).data() + d_gathered);
    }
    d_gathered += static_cast<Eigen::Index>(count);
}

const doa_result& separator::listen(estimator& finder)
{
    const Eigen::Index snapshots = d_second_half.size() > 0 ? d_raw.cols() : d_gathered;
    d_first = snapshots - d_gathered;
    std::array<sample*, max_elements> raw{}, cleaned{};
    for (int m = 0; m < d_raw.rows(); ++m) {
        raw[m] = d_raw.row(m).data();
        cleaned[m] = d_cleaned.row(m).data();
        std::rotate(raw[m], raw[m] + d_gathered, raw[m] + snapshots);
    }
    const doa_result& result = finder.estimate(raw.data(), snapshots, cleaned.data());
    d_lineup.update(result, static_cast<int>(d_raw.rows()));
    return result;
}

bool separator::steer(std::size_t output, const talker* heard)
{
    return d_beams[output].advance(heard,
                                   d_lineup.is_unchanged() && d_second_half.size() > 0,
                                   d_second_half,
                                   d_cleaned.middleCols(d_first, d_gathered / 2),
                                   d_streams[output]);
}

void separator::next_window()
{
    d_second_half = d_cleaned.middleCols(d_first + d_gathered / 2, d_gathered - d_gathered / 2);
    d_gathered = 0;
}

void separator::finish()
{
    for (std::size_t output = 0; output < d_beams.size(); ++output) {
        d_beams[output].finish(d_second_half, d_streams[output]);
    }
    d_second_half.resize(0, 0);
}

} // namespace gr::robustdoa::beams
