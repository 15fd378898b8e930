#include <gnuradio/robustdoa/channel_stages.h>
#include <gnuradio/robustdoa/impulse_blanker.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::robustdoa::channel_filter;
using gr::robustdoa::channel_gate;
using gr::robustdoa::channel_mixer;
using gr::robustdoa::impulse_blanker;

template <typename Block>
auto bind_block(py::module& module, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, typename Block::sptr>(module, name)
        .def(py::init(&Block::make));
}

PYBIND11_MODULE(selection, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    bind_block<impulse_blanker>(module, "impulse_blanker")
        .def("blanked_fraction", &impulse_blanker::blanked_fraction);
    bind_block<channel_mixer>(module, "channel_mixer")
        .def_static("make_tunable", &channel_mixer::make_tunable)
        .def("offset_hz", &channel_mixer::offset_hz)
        .def("bandwidth_hz", &channel_mixer::bandwidth_hz)
        .def("decimation", &channel_mixer::decimation)
        .def("set_bandwidth_hz", &channel_mixer::set_bandwidth_hz)
        .def("set_offset_hz", &channel_mixer::set_offset_hz)
        .def("set_center_frequency_hz", &channel_mixer::set_center_frequency_hz);
    bind_block<channel_filter>(module, "channel_filter");
    bind_block<channel_gate>(module, "channel_gate");
}
