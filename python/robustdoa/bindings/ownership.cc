#include <gnuradio/basic_block.h>

#include <pybind11/pybind11.h>

PYBIND11_MODULE(ownership, module)
{
    pybind11::module::import("gnuradio.gr"); // registers basic_block
    module.def(
        "count_owners",
        [](const gr::basic_block_sptr& block) { return block.use_count(); },
        "How many shared pointers lead to a block. Each flowgraph that holds it adds some.");
}
