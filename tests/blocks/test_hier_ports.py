import weakref

from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.bindings import ownership


def test_a_selector_goes_with_its_flowgraph():
    graph, selector = gr.top_block(), robustdoa.channel_selector(1, 48e3, 0, 12e3)
    graph.connect(blocks.vector_source_c([1] * 4096), selector, blocks.null_sink(8))
    mixer, wrapper = selector._mixer.to_basic_block(), weakref.ref(selector)
    graph.run()
    in_use = ownership.count_owners(mixer)
    del graph, selector
    assert wrapper() is None
    assert ownership.count_owners(mixer) <= 2 < in_use  # this test's, and the call's
