#include <gnuradio/robustdoa/scanner.h>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

namespace py = pybind11;
using namespace gr::robustdoa;
using namespace pybind11::literals;

namespace
{

using sample = std::complex<float>;

py::array_t<float> to_numpy(const std::vector<float>& values)
{
    return py::array_t<float>(static_cast<py::ssize_t>(values.size()), values.data());
}

//! A scanner that Python threads may share while the interpreter runs on.
class shared_scanner : public scanner
{
public:
    shared_scanner(const antenna_array& array,
                   double center_frequency_hz,
                   double sample_rate_hz,
                   const scanner_options& options)
        : scanner(array, center_frequency_hz, sample_rate_hz, options), d_elements(array.elements())
    {
    }

    //! The fields of Scan, by name.
    py::dict
    fields(const py::array_t<sample, 0>& samples, bool waterfall, bool follows, bool followed)
    {
        if (samples.ndim() != 2 || samples.shape(0) != d_elements ||
            (samples.shape(1) > 1 && samples.strides(1) != sizeof(sample))) {
            throw std::invalid_argument("samples must have one contiguous row an element");
        }
        std::array<const sample*, max_elements> inputs{};
        for (int m = 0; m < d_elements && samples.shape(1) > 0; ++m) {
            inputs[m] = samples.data(m);
        }
        std::unique_lock lock(d_mutex, std::defer_lock);
        const scan_result* found = nullptr;
        {
            const py::gil_scoped_release released;
            lock.lock();
            found = &scan(inputs.data(), samples.shape(1), { waterfall, follows, followed });
        }
        py::list signals;
        for (const band_signal& each : found->signals) {
            signals.append(py::dict("frequency_hz"_a = each.frequency_hz,
                                    "bandwidth_hz"_a = each.bandwidth_hz,
                                    "start_s"_a = each.start_s,
                                    "duration_s"_a = each.duration_s,
                                    "azimuth_deg"_a = each.azimuth_deg,
                                    "sigma_deg"_a = each.sigma_deg,
                                    "snr_db"_a = each.snr_db,
                                    "power_db"_a = each.power_db,
                                    "burst"_a = each.burst,
                                    "emitter"_a = each.emitter,
                                    "elevation_deg"_a = each.elevation_deg,
                                    "elevation_sigma_deg"_a = each.elevation_sigma_deg));
        }
        return py::dict("signals"_a = signals,
                        "status"_a = to_string(found->status),
                        "truncated"_a = found->truncated,
                        "blanked_fraction"_a = found->blanked_fraction,
                        "clipped_channels"_a = found->clipped_channels,
                        "bad_channels"_a = found->bad_channels,
                        "elevation_is_signed"_a = found->elevation_is_signed,
                        "bin_powers_db"_a = to_numpy(found->bin_powers_db),
                        "bin_noise_db"_a = to_numpy(found->bin_noise_db),
                        "bin_azimuths_deg"_a = to_numpy(found->bin_azimuths_deg),
                        "waterfall_db"_a = to_numpy(found->waterfall_db),
                        "waterfall_azimuths_deg"_a = to_numpy(found->waterfall_azimuths_deg));
    }

private:
    int d_elements;
    std::mutex d_mutex;
};

} // namespace

PYBIND11_MODULE(scanner, module)
{
    py::class_<scanner_options>(module, "scanner_options")
        .def(py::init())
        .def_readwrite("bins", &scanner_options::bins)
        .def_readwrite("watch_hz", &scanner_options::watch_hz)
        .def_readwrite("ignore_hz", &scanner_options::ignore_hz)
        .def_readwrite("sector_deg", &scanner_options::sector_deg)
        .def_readwrite("max_signals", &scanner_options::max_signals)
        .def_readwrite("blank", &scanner_options::blank)
        .def_readwrite("elevation", &scanner_options::elevation);
    py::class_<shared_scanner>(module, "scanner")
        .def(py::init<const antenna_array&, double, double, const scanner_options&>())
        .def("scan", &shared_scanner::fields)
        .def_property_readonly("bins", &scanner::bins)
        .def_property_readonly("min_samples", &scanner::min_samples)
        .def_property_readonly("usual_samples", &scanner::usual_samples)
        .def_property_readonly("overlap", &scanner::overlap)
        .def_property_readonly("row_samples", &scanner::row_samples)
        .def_property_readonly("geometry_advice", &scanner::geometry_advice);
}
