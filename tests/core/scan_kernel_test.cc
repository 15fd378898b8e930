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
        std::uniform_real_distribution<double> uniform(-1, 1);
        std::vector<std::complex<double>> values(count);
        std::generate(values.begin(), values.end(), [&] {
            return std::complex{ uniform(random), uniform(random) };
        });
        return values;
    };
    for (const auto& [elements, points] : { std::pair{ 2, 3 }, { 5, 360 }, { 64, 181 } }) {
        grid_table table(elements, points);
        for (int point = 0; point < points; ++point) {
            table.set(point, draw(elements).data());
        }
        std::vector<std::complex<float>> weights;
        for (const std::complex<double> weight : draw(4 * elements)) {
            weights.emplace_back(weight / std::sqrt(8.0 * elements));
        }
        for (const scan_job& job :
             { scan_job{ weights.data(), 4 }, scan_job{ weights.data(), 3, 1, table.norms() } }) {
            std::vector<float> plain(table.padded_points());
            const float most = scan_table_plain(table, job, plain.data());
            on_every_target([&] {
                std::vector<float> fast(plain.size());
                EXPECT_NEAR(scan_table(table, job, fast.data()), most, 1e-5);
                for (std::size_t point = 0; point < plain.size(); ++point) {
                    ASSERT_NEAR(fast[point], plain[point], 1e-5) << point;
                }
            });
        }
    }
}

} // namespace
} // namespace gr::robustdoa
