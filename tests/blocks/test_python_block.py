import gc
import weakref

from gnuradio import blocks, gr, robustdoa
from support.flowgraph import Collector, running

RING = robustdoa.Array.circular(5, 0.2)


def chain():
    """A flowgraph, and weak references to its Python blocks."""
    graph = gr.top_block()
    radio = robustdoa.array_simulator(RING, 433.92e6, azimuths_deg=[60])
    estimator = robustdoa.doa_estimator(RING, 433.92e6, 1024)
    tracker = robustdoa.bearing_tracker()
    for channel in range(5):
        graph.connect((radio, channel), blocks.head(8, 4096), (estimator, channel))
    graph.msg_connect(estimator, "doa", tracker, "doa")
    return graph, Collector(graph, tracker), [weakref.ref(radio), weakref.ref(tracker)]


def tidy():
    gc.collect()
    robustdoa.bearing_tracker()
    gc.collect()


def test_blocks_live_as_long_as_their_flowgraph_and_no_longer():
    graph, bearings, references = chain()
    tidy()
    assert all(reference() is not None for reference in references)
    with running(graph):
        assert round(bearings.wait_for(1)[0]["azimuths_deg"][0]) == 60
    del graph
    tidy()
    assert all(reference() is None for reference in references)
