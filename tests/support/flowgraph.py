"""Running samples and messages through blocks."""

import contextlib
import queue
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.robustdoa import messages

PATIENCE_S = 60


def wait_until(condition, timeout_s=PATIENCE_S, period_s=0.005):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s"
        time.sleep(period_s)
    return value


def tag(offset, key, value):
    """A stream tag. `value` is a PMT, or anything that `pmt.to_pmt` takes."""
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), as_pmt(value)
    return made


def time_tag(offset, seconds, fraction=0.0):
    """An `rx_time` tag as UHD makes it."""
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return tag(offset, "rx_time", value)


def gap_tag(offset, lost=0):
    return tag(offset, "rx_gap", pmt.from_uint64(lost))


def as_pmt(value):
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)


def post(block, port, message):
    """Queue a message for one of a block's input ports."""
    block.to_basic_block()._post(pmt.intern(port), as_pmt(message))


class Collector:
    """Keeps the messages from one of a block's output ports."""

    def __init__(self, graph, block, port="doa"):
        self._store = blocks.message_debug()
        graph.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def pmts(self):
        return [self._store.get_message(index) for index in range(len(self))]

    def dicts(self):
        return [messages.to_dict(message) for message in self.pmts()]

    def wait_for(self, count):
        """The messages as dictionaries, once there are at least `count`."""
        wait_until(lambda: len(self) >= count)
        return self.dicts()


class Feeder(gr.sync_block):
    """A source that sends only what it is given, for acting at a known place in a stream."""

    def __init__(self, graph, block, channels):
        super().__init__("feeder", None, [np.complex64] * channels)
        self._waiting = queue.SimpleQueue()
        self._rest = np.empty((channels, 0), np.complex64)
        for channel in range(channels):
            graph.connect((self, channel), (block, channel))

    def feed(self, samples):
        self._waiting.put(samples)

    def work(self, input_items, output_items):
        if not self._rest.size:
            try:
                self._rest = self._waiting.get(timeout=0.01)
            except queue.Empty:
                return 0
        count = min(len(output_items[0]), self._rest.shape[1])
        for output, channel in zip(output_items, self._rest, strict=True):
            output[:count] = channel[:count]
        self._rest = self._rest[:, count:]
        return count


def connect_samples(graph, block, samples, tags=(), repeat=False):
    """Feed `samples`, channels x snapshots, to `block`, and return the sources.

    `tags` is a list for every channel alike, or a dictionary of lists by channel.
    """
    sources = []
    for channel, row in enumerate(samples):
        own_tags = tags.get(channel, ()) if isinstance(tags, dict) else tags
        sources.append(blocks.vector_source_c(row.tolist(), repeat, 1, list(own_tags)))
        graph.connect(sources[-1], (block, channel))
    return sources


@contextlib.contextmanager
def running(graph):
    """Keep a flowgraph running for the length of a `with` block."""
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def run_to_end(graph, timeout_s=PATIENCE_S):
    """Like `graph.run()`, but a flowgraph that never ends fails the test."""
    graph.start()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(timeout_s)
    if waiter.is_alive():
        graph.stop()
        raise AssertionError(f"the flowgraph was still running after {timeout_s} s")


def messages_from(block, samples, tags=(), port="doa"):
    """What `block` sends on `port` for a finite stream, as dictionaries."""
    graph = gr.top_block()
    connect_samples(graph, block, samples, tags)
    collector = Collector(graph, block, port)
    run_to_end(graph)
    return collector.dicts()


def streams_from(block, samples, tags=()):
    """The samples, and each channel's tags, from a block with as many outputs as inputs."""
    graph = gr.top_block()
    connect_samples(graph, block, samples, tags)
    sinks = [blocks.vector_sink_c() for _ in samples]
    for channel, sink in enumerate(sinks):
        graph.connect((block, channel), sink)
    run_to_end(graph)
    return np.array([sink.data() for sink in sinks], np.complex64), [sink.tags() for sink in sinks]
