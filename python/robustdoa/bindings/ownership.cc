#include <gnuradio/hier_block2.h>

#include <pybind11/pybind11.h>

namespace
{

//! A hierarchical block keeps both ends of each link inside it, and so must not own its own end:
//! it would never be freed, nor would its buffers, of which the whole computer has a few thousand.
gr::basic_block_sptr unowned(gr::hier_block2& block) { return { gr::basic_block_sptr(), &block }; }

} // namespace

PYBIND11_MODULE(ownership, module)
{
    pybind11::module::import("gnuradio.gr"); // registers basic_block
    module.def(
        "count_owners",
        [](const gr::basic_block_sptr& block) { return block.use_count(); },
        "How many shared pointers lead to a block. Each flowgraph that holds it adds some.");
    module.def(
        "expose_input",
        [](gr::hier_block2& outer, const gr::basic_block_sptr& inner, const std::string& port) {
            outer.msg_connect(unowned(outer), port, inner, port);
        },
        "Links a hierarchical block's message port to that of the same name on a block inside.");
    module.def(
        "expose_output",
        [](gr::hier_block2& outer, const gr::basic_block_sptr& inner, const std::string& port) {
            outer.msg_connect(inner, port, unowned(outer), port);
        },
        "Links the message port of a block inside to the hierarchical block's of the same name.");
}
