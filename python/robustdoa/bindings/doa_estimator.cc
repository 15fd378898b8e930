#include <gnuradio/robustdoa/doa_estimator.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using block = gr::robustdoa::doa_estimator;

PYBIND11_MODULE(doa_estimator, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    // These wait while another thread retunes, and the interpreter need not wait with them.
    const py::call_guard<py::gil_scoped_release> released;
    py::class_<block, gr::block, gr::basic_block, block::sptr>(module, "doa_estimator")
        .def(py::init(&block::make))
        .def("frequency_hz", &block::frequency_hz, released)
        .def("set_frequency_hz", &block::set_frequency_hz, released)
        .def("sources", &block::sources, released)
        .def("set_sources", &block::set_sources, released);
}
