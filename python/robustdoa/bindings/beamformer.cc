#include <gnuradio/robustdoa/beamformer.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using block = gr::robustdoa::beamformer;
using gr::robustdoa::beam_choice;

PYBIND11_MODULE(beamformer, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    py::enum_<beam_choice::kind>(module, "kind")
        .value("rank", beam_choice::kind::rank)
        .value("azimuth_deg", beam_choice::kind::azimuth_deg)
        .value("track", beam_choice::kind::track);
    py::class_<beam_choice>(module, "beam_choice").def(py::init<beam_choice::kind, double>());
    // These wait while another thread works, and the interpreter need not wait with them.
    const py::call_guard<py::gil_scoped_release> released;
    py::class_<block, gr::block, gr::basic_block, block::sptr>(module, "beamformer")
        .def(py::init(&block::make))
        .def("set_follow", &block::set_follow, released)
        .def("azimuths_deg", &block::azimuths_deg, released)
        .def("set_frequency_hz", &block::set_frequency_hz, released)
        .def("set_sources", &block::set_sources, released);
}
