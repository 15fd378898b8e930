"""The DOA Estimator block's rate in a flowgraph, beside the bare estimator's."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from ..array import Samples
from ..simulator import Simulator
from .bench import FREQUENCY_HZ, RING, Rows, estimator, shape

_LOOP_SNAPSHOTS = 2**19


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
