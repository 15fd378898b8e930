"""What the DOA Estimator and the Channel Selector cost in a flowgraph, each beside a baseline."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..array import Samples
from ..bindings import core
from ..busy_band import FULL_RATE_HZ
from ..simulator import Scene, Simulator, Source
from .bench import FREQUENCY_HZ, RING, Rows, estimator, ratio, shape, simd_targets

_LOOP_SNAPSHOTS = 2**19
_WANTED, _NEIGHBOUR = Source(60, 0, "fm", 100e3), Source(200, 30, "fm", -300e3)
_BAND = Scene(RING.array, FREQUENCY_HZ, [_WANTED, _NEIGHBOUR], FULL_RATE_HZ, impulse_rate=0.01)
_BANDWIDTH_HZ, _STREAM_S = 25e3, 2


class _Loop(gr.sync_block):
    """Fills its circular buffers once and then only hands them out, so that it costs no time."""

    def __init__(self, samples: Samples, total: int) -> None:
        super().__init__("loop", None, [np.complex64] * len(samples))
        self._samples, self._total = samples, total
        self.set_output_multiple(samples.shape[1] // 2)  # GNU Radio makes room for two such lots

    def work(self, input_items: Any, output_items: Any) -> int:
        start = self.nitems_written(0)
        count = min(len(output_items[0]), self._total - start)
        fresh = self._samples[:, start : start + count]
        for output, channel in zip(output_items, fresh, strict=True):
            output[: len(channel)] = channel
        return count or -1


def block_against_bare(make_block: Callable[..., Any], rounds: int) -> Rows:
    """The whole block, with its messages, on one thread and on two."""
    yield "Window", "MS/s a channel", "Block / bare estimator", "Two threads / one"
    samples = Simulator(RING).take(_LOOP_SNAPSHOTS)
    for snapshots, loops in ((65536, 128), (1024, 24)):
        times = np.array(
            [
                [
                    _bare_seconds(samples, snapshots, loops),
                    *(_block_seconds(make_block, samples, snapshots, loops, n) for n in (1, 2)),
                ]
                for _ in range(1 + rounds // 4)
            ]
        )
        bare, one, two = times.T
        yield (
            shape(RING, snapshots),
            f"{loops * _LOOP_SNAPSHOTS / np.median(one) / 1e6:.0f}",
            f"{np.median(bare / one):.2f}",
            f"{np.median(one / two):.2f}",
        )


def selector_against_filters(make_block: Callable[..., Any], rounds: int) -> Rows:
    """Whole flowgraphs, beside a strong neighbour, with impulses in 5% of the snapshots."""
    targets = simd_targets()
    yield "Stream", "Ends, cores", "Filters, cores", *(f"{name} / filters" for name in targets)
    rows = Simulator(_BAND).take(2**17).tolist()
    settings = len(rows), FULL_RATE_HZ, _WANTED.offset_hz, _BANDWIDTH_HZ
    selector = partial(make_block, *settings, center_frequency_hz=FREQUENCY_HZ)
    ends, filters, *ours = np.transpose(
        [
            [
                _cores(rows, None),
                _cores(rows, selector(blank=False)),
                *(_cores(rows, selector(), target) for target in targets),
            ]
            for _ in range(1 + rounds // 3)
        ]
    )
    yield (
        f"{len(rows)} x {FULL_RATE_HZ / 1e6:g} MS/s",
        *(f"{np.median(each):.3f}" for each in (ends, filters)),
        *(ratio(each, filters) for each in ours),
    )


def _cores(rows: list[list[complex]], block: Any, target: str = "") -> float:
    """Processor time for each second of signal, with that of the ends: the sources and sinks."""
    graph, size = gr.top_block(), gr.sizeof_gr_complex
    for channel, row in enumerate(rows):
        feed = blocks.vector_source_c(row, True), blocks.head(size, int(_STREAM_S * FULL_RATE_HZ))
        for stage in feed:
            stage.set_min_output_buffer(0, 65536)
        graph.connect(*feed, *([(block, channel)] if block else []), blocks.null_sink(size))
    core.use_simd_target(target)
    start = time.process_time()
    graph.run()
    core.use_simd_target("")
    return (time.process_time() - start) / _STREAM_S


def _bare_seconds(samples: Samples, snapshots: int, loops: int) -> float:
    finder, windows = estimator(RING), np.hsplit(samples, _LOOP_SNAPSHOTS // snapshots)
    start = time.perf_counter()
    for window in windows * loops:
        finder.estimate(window)
    return time.perf_counter() - start


def _block_seconds(
    make_block: Callable[..., Any], samples: Samples, snapshots: int, loops: int, threads: int
) -> float:
    graph, source = gr.top_block(), _Loop(samples, loops * _LOOP_SNAPSHOTS)
    block = make_block(RING.array, FREQUENCY_HZ, snapshots, sources=1, threads=threads)
    for channel in range(len(samples)):
        graph.connect((source, channel), (block, channel))
    start = time.perf_counter()
    graph.run()
    return time.perf_counter() - start
