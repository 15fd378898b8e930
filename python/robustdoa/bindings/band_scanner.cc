#include <gnuradio/robustdoa/band_scanner.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using block = gr::robustdoa::band_scanner;

PYBIND11_MODULE(band_scanner, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    // These wait while another thread retunes, and the interpreter need not wait with them.
    const py::call_guard<py::gil_scoped_release> released;
    py::class_<block, gr::block, gr::basic_block, block::sptr>(module, "band_scanner")
        .def(py::init(&block::make))
        .def("center_frequency_hz", &block::center_frequency_hz, released)
        .def("set_center_frequency_hz", &block::set_center_frequency_hz, released)
        .def("hop", &block::hop);
}
