#include "core/locate/spectrum.h"

namespace gr::robustdoa
{
namespace
{

//! Peaks any sharper than this depth allows would fall between grid points.
constexpr double spectrum_depth = 1e-3;
constexpr float least_ratio = 1e-7F;

} // namespace

void draw_spectrum(const view& array,
                   const source_list& sources,
                   const cmatrix& remainder,
                   double noise,
                   std::vector<float>& spectrum_db)
{
    cmatrix model = times_adjoint(remainder, remainder);
    for (const source& wave : sources) {
        const cvector response = array(array.whole().nearest_row(wave.toward));
        model.noalias() += (wave.power * response).lazyProduct(response.adjoint());
    }
    const double level = model.trace().real() / array.channels() + noise;
    model /= level;
    model.diagonal().array() += spectrum_depth + noise / level;

    array.scan(inverse_root(model).adjoint(), {}, spectrum_db);
    Eigen::Map<Eigen::ArrayXXf> rows(spectrum_db.data(),
                                     static_cast<Eigen::Index>(array.whole().row_stride()),
                                     array.whole().grid_rows());
    for (int row = 1; row < rows.cols(); ++row) {
        rows.col(0) = rows.col(0).min(rows.col(row));
    }
    spectrum_db.resize(array.whole().grid_size());
    Eigen::Map<Eigen::ArrayXf> spectrum(spectrum_db.data(), array.whole().grid_size());
    spectrum = spectrum.max(least_ratio).log();
    spectrum = (spectrum.minCoeff() - spectrum) * static_cast<float>(10 / std::log(10.0));
}

} // namespace gr::robustdoa
