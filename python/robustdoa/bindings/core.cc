#include <gnuradio/robustdoa/estimator.h>
#include <gnuradio/robustdoa/misfit_watch.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

namespace py = pybind11;
using namespace gr::robustdoa;

namespace
{

using sample = std::complex<float>;
using sample_matrix = py::array_t<sample, 0>;

//! A result has several, and pybind11's own constructor allocates a shape and strides for each.
template <typename T, typename Value>
py::array_t<T> converted(const std::vector<Value>& values)
{
    const auto& numpy = py::detail::npy_api::get();
    const auto size = static_cast<Py_intptr_t>(values.size());
    PyObject* made = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_,
                                                 py::dtype::of<T>().release().ptr(),
                                                 1,
                                                 &size,
                                                 nullptr,
                                                 nullptr,
                                                 0,
                                                 nullptr);
    if (!made) {
        throw py::error_already_set();
    }
    auto array = py::reinterpret_steal<py::array_t<T>>(made);
    std::copy(values.begin(), values.end(), array.mutable_data());
    return array;
}

template <typename T>
py::array_t<T> to_numpy(const std::vector<T>& values)
{
    return converted<T>(values);
}

py::object only_if(bool is_wanted, const std::vector<double>& values)
{
    return is_wanted ? py::object(to_numpy(values)) : py::none();
}

//! An estimator that Python threads may share while the interpreter runs on.
class shared_estimator
{
public:
    shared_estimator(const antenna_array& array,
                     double frequency_hz,
                     const estimator_options& options)
        : d_estimator(array, frequency_hz, options), d_elements(array.elements()),
          d_is_linear(array.is_linear()), d_elevation(options.elevation)
    {
    }

    const estimator& get() const { return d_estimator; }

    //! The fields of Result that follow grid_deg, in its order.
    py::tuple estimate(py::handle samples, py::handle cleaned, bool waveforms)
    {
        std::array<sample*, max_elements> inputs;
        std::array<sample*, max_elements> outputs;
        const py::ssize_t snapshots = find_rows(samples, inputs.data());
        if (!cleaned.is_none() && (find_rows(cleaned, outputs.data()) != snapshots ||
                                   !py::reinterpret_borrow<py::array>(cleaned).writeable())) {
            throw std::invalid_argument("cleaned must be writable, and as long as the samples");
        }

        std::unique_lock lock(d_mutex, std::defer_lock);
        const doa_result* result = nullptr;
        std::vector<sample> rows;
        {
            const py::gil_scoped_release released;
            lock.lock();
            result = &d_estimator.estimate(inputs.data(),
                                           snapshots,
                                           cleaned.is_none() ? nullptr : outputs.data(),
                                           waveforms ? &rows : nullptr);
        }
        return py::make_tuple(
            to_string(result->status),
            to_numpy(result->azimuths_deg),
            to_numpy(result->sigmas_deg),
            to_numpy(result->powers_db),
            to_numpy(result->snrs_db),
            result->outlier_fraction,
            result->impulse_azimuth_deg,
            result->bad_channels,
            result->burst,
            result->converged,
            to_numpy(result->spectrum_db),
            py::none(),
            py::none(),
            converted<bool>(result->bursts),
            result->misfit,
            result->misfit_is_high,
            only_if(d_elevation, result->elevations_deg),
            only_if(d_elevation, result->elevation_sigmas_deg),
            d_elevation ? py::object(py::bool_(result->elevation_is_signed)) : py::none(),
            only_if(d_is_linear, result->mirrors_deg),
            waveforms ? to_numpy(rows).attr("reshape")(result->azimuths_deg.size(), snapshots)
                      : py::none());
    }

private:
    //! Returns their length. As an argument's type, an array would cost two more arrays a call.
    py::ssize_t find_rows(py::handle given, sample** rows) const
    {
        const auto matrix = py::reinterpret_borrow<sample_matrix>(given);
        if (!sample_matrix::check_(given) || matrix.ndim() != 2 || matrix.shape(0) != d_elements ||
            (matrix.shape(1) > 1 && matrix.strides(1) != sizeof(sample))) {
            throw std::invalid_argument(
                "samples must have one contiguous complex64 row an element");
        }
        auto* first =
            static_cast<char*>(const_cast<void*>(static_cast<const py::array&>(matrix).data()));
        for (int m = 0; m < d_elements; ++m) {
            rows[m] = reinterpret_cast<sample*>(first + m * matrix.strides()[0]);
        }
        return matrix.shape(1);
    }

    estimator d_estimator;
    int d_elements;
    bool d_is_linear;
    bool d_elevation;
    std::mutex d_mutex;
};

template <typename T>
using dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::vector<T> flat(const dense<T>& values)
{
    return { values.data(), values.data() + values.size() };
}

//! Elements x waves.
py::object steering(const antenna_array& array,
                    const dense<double>& azimuths_deg,
                    const dense<double>& elevations_deg,
                    double frequency_hz)
{
    return to_numpy(array.steering(flat(azimuths_deg), flat(elevations_deg), frequency_hz))
        .attr("reshape")(azimuths_deg.size(), array.elements())
        .attr("T")
        .attr("copy")();
}

void bind_array(py::module& module)
{
    py::class_<measured_response>(module, "response_table")
        .def(py::init([](const dense<double>& frequencies_hz,
                         const dense<std::complex<double>>& gains,
                         const dense<double>& errors,
                         const dense<double>& azimuth_variances) {
            return measured_response{
                flat(frequencies_hz), flat(gains), flat(errors), flat(azimuth_variances)
            };
        }));
    py::class_<antenna_array>(module, "antenna_array")
        .def(py::init<std::vector<position>>())
        .def_static("linear", &antenna_array::linear)
        .def_static("circular", &antenna_array::circular)
        .def("with_response", &antenna_array::with_response)
        .def("steering", &steering)
        .def_property_readonly("positions_m", &antenna_array::positions_m)
        .def_property_readonly("is_linear", &antenna_array::is_linear)
        .def_property_readonly("default_sector_deg", &antenna_array::default_sector_deg);
}

void bind_options(py::module& module)
{
    const admm_options paper;
    py::class_<admm_options>(module, "AdmmOptions", "The constants of Li et al.'s algorithms.")
        .def(
            py::init<double, double, double, double, double, double, double, double, double, int>(),
            py::kw_only(),
            py::arg("lambda1") = paper.lambda1,
            py::arg("lambda2") = paper.lambda2,
            py::arg("mlc_lambda") = paper.mlc_lambda,
            py::arg("mlc_gamma") = paper.mlc_gamma,
            py::arg("mlc_eta") = paper.mlc_eta,
            py::arg("rho") = paper.rho,
            py::arg("beta") = paper.beta,
            py::arg("grid_step_deg") = paper.grid_step_deg,
            py::arg("tolerance") = paper.tolerance,
            py::arg("max_iterations") = paper.max_iterations)
        .def_readonly("lambda1", &admm_options::lambda1)
        .def_readonly("lambda2", &admm_options::lambda2)
        .def_readonly("mlc_lambda", &admm_options::mlc_lambda)
        .def_readonly("mlc_gamma", &admm_options::mlc_gamma)
        .def_readonly("mlc_eta", &admm_options::mlc_eta)
        .def_readonly("rho", &admm_options::rho)
        .def_readonly("beta", &admm_options::beta)
        .def_readonly("grid_step_deg", &admm_options::grid_step_deg)
        .def_readonly("tolerance", &admm_options::tolerance)
        .def_readonly("max_iterations", &admm_options::max_iterations);

    py::class_<estimator_options>(module, "estimator_options")
        .def(py::init())
        .def_readwrite("sources", &estimator_options::sources)
        .def_readwrite("max_sources", &estimator_options::max_sources)
        .def_readwrite("method", &estimator_options::method)
        .def_readwrite("sector_deg", &estimator_options::sector_deg)
        .def_readwrite("target", &estimator_options::target)
        .def_readwrite("admm", &estimator_options::admm)
        .def_readwrite("elevation", &estimator_options::elevation);
}

} // namespace

PYBIND11_MODULE(core, module)
{
    module.attr("SPEED_OF_LIGHT_M_PER_S") = speed_of_light_m_per_s;
    module.attr("MAX_ELEMENTS") = max_elements;
    module.attr("MAX_SNAPSHOTS") = max_snapshots;
    module.attr("MAX_ADMM_SNAPSHOTS") = max_admm_snapshots;
    bind_array(module);
    bind_options(module);
    py::class_<shared_estimator>(module, "estimator")
        .def(py::init<const antenna_array&, double, const estimator_options&>())
        .def("estimate",
             &shared_estimator::estimate,
             py::arg("samples"),
             py::arg("cleaned"),
             py::arg("waveforms") = false)
        .def_property_readonly("grid_deg",
                               [](const shared_estimator& self) { return self.get().grid_deg(); })
        .def_property_readonly("geometry_advice", [](const shared_estimator& self) {
            return self.get().geometry_advice();
        });
    py::class_<misfit_watch>(module, "misfit_watch")
        .def(py::init())
        .def("update", &misfit_watch::update);
    module.attr("MISFIT_ADVICE") = misfit_watch::advice;
    module.def("simd_target", &simd_target);
    module.def("simd_targets", &simd_targets);
    module.def("use_simd_target", &use_simd_target);
}
