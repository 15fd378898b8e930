#include "core/array/scan_kernel.h"
#include "every_target.h"

#include <algorithm>
#include <random>

namespace gr::robustdoa
{
namespace
{

TEST(scan_kernel, agrees_with_the_plain_one)
{
    std::mt19937 random(1);
    const auto draw = [&](std::size_t count) {
        std::vector<float> values(count);
        std::generate(values.begin(), values.end(), [&] {
            return std::uniform_real_distribution<float>(-1, 1)(random);
        });
        return values;
    };
    for (const auto& size : { std::pair<std::size_t, std::size_t>{ 1, 2 }, { 6, 20 }, { 3, 91 } }) {
        const std::size_t panels = size.first;
        const std::vector<float> weights = draw(size.second);
        const std::vector<float> table = draw(panels * panel_width * weights.size());
        std::vector<float> plain(panels * panel_width);
        scan_table_plain(table.data(), panels, weights.size(), weights.data(), 0.5F, plain.data());
        on_every_target([&] {
            std::vector<float> fast(plain.size());
            scan_table(table.data(), panels, weights.size(), weights.data(), 0.5F, fast.data());
            for (std::size_t point = 0; point < plain.size(); ++point) {
                ASSERT_NEAR(fast[point], plain[point], 1e-5) << point;
            }
        });
    }
}

} // namespace
} // namespace gr::robustdoa
