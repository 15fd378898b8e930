#include "core/algebra/elementary.h"
#include "core/clean/series.h"
#include "every_target.h"

#include <random>

namespace gr::robustdoa
{
namespace
{

cmatrix random_matrix(int rows, int columns)
{
    std::mt19937 random(rows * 100 + columns);
    std::normal_distribution<double> normal;
    return cmatrix::NullaryExpr(rows, columns, [&] {
        return complex{ normal(random), normal(random) };
    });
}

void expect_decomposed(const cmatrix& matrix)
{
    const eigensystem found(matrix);
    const cmatrix identity = cmatrix::Identity(matrix.rows(), matrix.rows());
    EXPECT_LE((times(matrix, found.vectors) - found.vectors * found.values.asDiagonal()).norm(),
              1e-9 * matrix.norm());
    EXPECT_LT((adjoint_times(found.vectors, found.vectors) - identity).norm(), 1e-12);
    EXPECT_TRUE(std::is_sorted(found.values.begin(), found.values.end(), std::greater()));
}

TEST(eigensystem, is_right_at_any_size_rank_and_scale)
{
    on_every_target([] {
        for (const int size : { 1, 2, 3, 5, 10, 17, max_elements }) {
            for (const int rank : { 0, 1, 2 * size }) {
                const cmatrix signals = random_matrix(size, rank);
                for (const double scale : { 1e-70, 1.0, 1e70 }) {
                    expect_decomposed(scale * times_adjoint(signals, signals));
                }
                expect_decomposed(1e6 * times_adjoint(signals, signals) +
                                  cmatrix::Identity(size, size));
            }
        }
    });
}

TEST(eigensystem, shows_noise_60_db_below_a_signal)
{
    const cmatrix signal = random_matrix(8, 1).normalized();
    const eigensystem found(times_adjoint(signal, signal) + 1e-6 * cmatrix::Identity(8, 8));
    EXPECT_LT((found.values.tail(7).array() / 1e-6 - 1).abs().maxCoeff(), 1e-3);
}

TEST(eigensystem, returns_from_a_matrix_that_is_not_finite)
{
    cmatrix matrix = cmatrix::Ones(4, 4);
    matrix(2, 1) = std::nan("");
    EXPECT_EQ(eigensystem(matrix).values.size(), 4);
}

TEST(eigensystem, finds_a_dominant_component_alone_and_declines_two_alike)
{
    for (const int size : { 3, 5, max_elements }) {
        const cmatrix noise = random_matrix(size, 200);
        const auto covariance = [&](const cmatrix& signals) -> cmatrix {
            return times_adjoint(signals, signals) + times_adjoint(noise, noise) / 400;
        };
        for (const double amplitude : { 5.0, 1e3 }) {
            const cmatrix matrix = covariance(amplitude * random_matrix(size, 1));
            const eigensystem whole(matrix);
            const eigensystem first = eigensystem::dominant(matrix);
            ASSERT_EQ(first.values.size(), 1);
            EXPECT_NEAR(first.values[0], whole.values[0], 1e-5);
            EXPECT_NEAR(std::abs(dot(first.vectors, 0, whole.vectors, 0)), 1, 1e-9);
        }
        EXPECT_EQ(eigensystem::dominant(covariance(9 * cmatrix::Identity(size, 2))).values.size(),
                  0);
        EXPECT_EQ(eigensystem::dominant(cmatrix::Zero(size, size)).values.size(), 0);
    }
}

TEST(products, agree_with_eigen)
{
    for (const int rows : { 1, 4, 7 }) {
        const cmatrix a = random_matrix(rows, 3);
        const cmatrix b = random_matrix(3, 5);
        const cmatrix expected = a.lazyProduct(b);
        EXPECT_TRUE(times(a, b).isApprox(expected));
        EXPECT_TRUE(adjoint_times(a.adjoint(), b).isApprox(expected));
        cmatrix twice = times_adjoint(a, b.adjoint());
        add_times_adjoint(a, b.adjoint(), twice);
        EXPECT_TRUE(twice.isApprox(2 * expected));
    }
}

TEST(solve_symmetric, undoes_a_product)
{
    const cmatrix factor = random_matrix(6, 9);
    rmatrix matrix = times_adjoint(factor, factor).real();
    const rvector truth = rvector::LinSpaced(6, -2, 3);
    rvector values = matrix.lazyProduct(truth);
    solve_symmetric(matrix, values);
    EXPECT_TRUE(values.isApprox(truth, 1e-10));
}

TEST(elementary_functions, agree_with_the_library)
{
    on_every_target([] {
        const rvector phases = rvector::LinSpaced(13, -3000, 2000);
        cvector phasors(phases.size());
        unit_phasors(phases, phasors.data());
        for (int m = 0; m < phases.size(); ++m) {
            EXPECT_LT(std::abs(phasors[m] - std::polar(1.0, phases[m])), 1e-14);
        }
        const Eigen::ArrayXf logarithms = Eigen::ArrayXf::LinSpaced(32, -14, 1);
        Eigen::ArrayXf values = logarithms.exp();
        take_logarithms(values.data(), values.size());
        EXPECT_LT((values - logarithms).abs().maxCoeff(), 1e-5);
    });
}

TEST(series, beams_and_correlations_agree_with_plain_sums)
{
    const Eigen::MatrixXcf columns = random_matrix(37, 3).cast<sample>();
    const window samples{ { &columns(0, 0), &columns(0, 1), &columns(0, 2) }, 3, 37 };
    const cvector weights = random_matrix(3, 1);
    on_every_target([&] {
        EXPECT_TRUE(beam_output(samples, weights)
                        .isApprox(columns.lazyProduct(weights.conjugate().cast<sample>())));
        EXPECT_LT(std::abs(correlation(samples.rows[0], samples.rows[1], 37) -
                           columns.col(0).dot(columns.col(1))),
                  1e-4);
    });
}

} // namespace
} // namespace gr::robustdoa
