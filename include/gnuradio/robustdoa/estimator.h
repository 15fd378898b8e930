#pragma once

#include <gnuradio/robustdoa/admm_options.h>
#include <gnuradio/robustdoa/antenna_array.h>
#include <gnuradio/robustdoa/doa_result.h>

#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::robustdoa
{

constexpr std::size_t max_snapshots = std::size_t{ 1 } << 22;

//! `admm` keeps a row of signal for every grid point, so its windows are shorter.
constexpr std::size_t max_admm_snapshots = std::size_t{ 1 } << 16;

struct estimator_options {
    std::optional<int> sources;       //!< unset: count them
    std::optional<int> max_sources;   //!< the most to list; unset: all that are found
    std::string method = "adaptive";  //!< or "admm"
    std::optional<sector> sector_deg; //!< unset: the array's default sector
    std::string target = "steady";    //!< or "bursts"
    admm_options admm;
    bool elevation = false; //!< find it too; not for a line, a measured response or `admm`
};

/*!
 * \brief Finds bearings in a window of snapshots, through impulsive noise.
 *
 * Wrong arguments throw std::invalid_argument; bad samples only ever give a status. A result
 * depends on its window alone. One object serves one thread at a time.
 */
class ROBUSTDOA_API estimator
{
public:
    estimator(const antenna_array& array,
              double frequency_hz,
              const estimator_options& options = {});
    estimator(estimator&&) noexcept;
    estimator& operator=(estimator&&) noexcept;
    ~estimator();

    /*!
     * \param channels one pointer an element, each to \p snapshots samples
     * \param snapshots 1 to max_snapshots
     * \param cleaned if given, one pointer an element; each gets that channel's samples with
     *        the outliers replaced by what the model predicts
     * \param waveforms if given, gets each source's signal in turn, with the others nulled
     * \return a result that stays valid until the next call
     */
    const doa_result& estimate(const std::complex<float>* const* channels,
                               std::size_t snapshots,
                               std::complex<float>* const* cleaned = nullptr,
                               std::vector<std::complex<float>>* waveforms = nullptr);

    //! The ascending azimuths of doa_result::spectrum_db: the sector in steps of 1 degree or less.
    const std::vector<double>& grid_deg() const;

    //! Why this array is a poor fit for this frequency and sector, with the usable band; or "".
    const std::string& geometry_advice() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

//! The name of the vector instruction set that the kernels run on, such as "AVX2" or "NEON".
ROBUSTDOA_API std::string simd_target();

//! The instruction sets that this processor offers the kernels, best first.
ROBUSTDOA_API std::vector<std::string> simd_targets();

//! Moves the whole process to one of simd_targets(), for benchmarks and tests; "" is the best.
ROBUSTDOA_API void use_simd_target(const std::string& name);

} // namespace gr::robustdoa
