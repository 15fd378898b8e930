import gc
import weakref

from gnuradio import blocks, gr, robustdoa, uhd
from support.flowgraph import Collector, connect_samples, run_to_end, running
from support.kraken import FREQUENCY_HZ, RING_LEFT_60_DEG, wave
from support.usrp import RATE_HZ, StandIn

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


def test_plain_music_runs_with_no_name_of_its_own():
    graph = gr.top_block()
    music = robustdoa.music_estimator(robustdoa.Array.circular(5, 0.3), FREQUENCY_HZ, 256)
    connect_samples(graph, music, wave(RING_LEFT_60_DEG, 256))
    bearings = Collector(graph, music)
    del music
    tidy()
    run_to_end(graph)
    assert round(bearings.dicts()[0]["azimuths_deg"][0]) == 300


def test_drop_in_runs_with_no_name_of_its_own():
    graph, angles = gr.top_block(), blocks.vector_sink_f()
    finder = robustdoa.doa_music(256, FREQUENCY_HZ / 1e6, 0.3)
    for channel, row in enumerate(wave(RING_LEFT_60_DEG, 256)):
        graph.connect(blocks.vector_source_c(row.tolist(), False, 256), (finder, channel))
    graph.connect((finder, 1), angles)
    del finder
    tidy()
    run_to_end(graph)
    assert [round(angle) for angle in angles.data()] == [60]


def test_channel_selector_runs_with_no_name_of_its_own():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    ones = blocks.vector_source_c([1] * 50_000)
    graph.connect(ones, robustdoa.channel_selector(1, 1e5, 0, 2e4, blank=False), sink)
    tidy()
    run_to_end(graph)
    assert round(abs(sink.data()[-1]), 2) == 1


def test_usrp_source_keeps_its_gate_with_no_name_of_its_own(monkeypatch):
    monkeypatch.setattr(uhd, "usrp_source", StandIn)
    graph, source = gr.top_block(), robustdoa.usrp_source("b210", 2, 100e6, RATE_HZ)
    for channel in range(2):
        graph.connect((source, channel), blocks.null_sink(gr.sizeof_gr_complex))
    gate = weakref.ref(source._gate)
    del source
    tidy()
    assert gate() is not None
