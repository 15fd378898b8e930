#include <gnuradio/robustdoa/tag_reader.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::robustdoa::stream_break;
using gr::robustdoa::tag_reader;
using gr::robustdoa::timestamp;

PYBIND11_MODULE(tags, module)
{
    py::module::import("gnuradio.gr"); // registers tag_t
    py::class_<timestamp>(module, "timestamp")
        .def_readonly("whole_s", &timestamp::whole_s)
        .def_readonly("fraction_s", &timestamp::fraction_s);
    py::class_<stream_break>(module, "stream_break")
        .def_readonly("lost", &stream_break::lost)
        .def_readonly("retimed", &stream_break::retimed);
    py::class_<tag_reader>(module, "tag_reader")
        .def(py::init([](std::optional<double> frequency_hz,
                         std::optional<double> rate_hz,
                         const std::string& block) {
            return tag_reader(frequency_hz, rate_hz, std::make_shared<gr::logger>(block));
        }))
        .def("add", &tag_reader::add)
        .def("next_break", &tag_reader::next_break)
        .def("set_frequency_hz", &tag_reader::set_frequency_hz)
        .def_property_readonly("frequency_hz", &tag_reader::frequency_hz)
        .def_property_readonly("rate_hz", &tag_reader::rate_hz)
        .def("time_at", &tag_reader::time_at);
}
