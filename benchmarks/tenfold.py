"""Processor time and peak memory at ten times the usual window, band and recording.

    OPENBLAS_NUM_THREADS=1 ./run python benchmarks/tenfold.py

Memory is what the work adds to the process at its peak, beyond samples that it is handed. It needs
Linux's /proc, glibc, and 500 MB in the temporary folder. locate_growth.py does a longer drive.
"""

from __future__ import annotations

import ctypes
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import robustdoa
from gnuradio.robustdoa import cli
from gnuradio.robustdoa.array import Samples
from gnuradio.robustdoa.busy_band import FULL_RATE_HZ, busy_scene
from gnuradio.robustdoa.formats.sigmf_writer import SigmfWriter
from gnuradio.robustdoa.simulator import Simulator
from gnuradio.robustdoa.study.bench import FREQUENCY_HZ, RING, estimator

ROUNDS, WINDOW, BAND_WINDOW, RECORDING = 3, 2**16, 2**18, 2**20

#: It makes its own estimator or scanner, so that the memory they keep counts too.
Work = Callable[[], object]


def resident_mb(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3


def costs(work: Work) -> tuple[float, float]:
    """Milliseconds and megabytes."""
    ctypes.CDLL(None).malloc_trim(0)  # or memory freed earlier would be used again unseen
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before_mb, began_s = resident_mb("VmRSS"), time.process_time()
    work()
    return 1e3 * (time.process_time() - began_s), resident_mb("VmHWM") - before_mb


def estimate(samples: Samples) -> object:
    return estimator(RING).estimate(samples)


def scan(samples: Samples, rate_hz: float = FULL_RATE_HZ) -> object:
    return robustdoa.Scanner(RING.array, FREQUENCY_HZ, rate_hz).scan(samples)


def band(snapshots: int, rate_hz: float = FULL_RATE_HZ) -> Samples:
    return Simulator(busy_scene(RING.array, FREQUENCY_HZ, (), rate_hz)).take(snapshots)


def record(path: str, samples: Samples, times: int) -> str:
    positions_m = tuple(map(tuple, RING.array.positions_m.tolist()))
    writer = SigmfWriter(path, len(samples), FULL_RATE_HZ, positions_m)
    writer.begin_capture(FREQUENCY_HZ)
    for _ in range(times):
        writer.write(list(samples))
    writer.close()
    return path


def command(*words: str) -> None:
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        if cli.main(list(words)):
            raise SystemExit(f"robustdoa {' '.join(words)} failed")


def pairs(folder: str) -> Iterator[tuple[str, Work, Work]]:
    """What grows, its usual work, and ten times that."""
    windows = [Simulator(RING).take(times * WINDOW) for times in (1, 10)]
    yield f"Estimator's window of {WINDOW}", *(partial(estimate, each) for each in windows)
    long = band(10 * BAND_WINDOW)
    usual = partial(scan, long[:, :BAND_WINDOW].copy())
    yield f"Scanner's window of {BAND_WINDOW}", usual, partial(scan, long)
    wide = partial(scan, band(10 * BAND_WINDOW, 10 * FULL_RATE_HZ), 10 * FULL_RATE_HZ)
    yield f"Scanner's band of {FULL_RATE_HZ / 1e6:g} MHz, for as long", usual, wide
    files = [record(f"{folder}/{times}", long[:, :RECORDING], times) for times in (1, 10)]
    for name in ("estimate", "scan"):
        works = (partial(command, name, file) for file in files)
        yield f"`robustdoa {name}`, {RECORDING} snapshots", *works


def main() -> None:
    print("| Usual | ms | Ten times, ms | MB | Ten times, MB |")
    print("|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, *works in pairs(folder):
            rounds = [[costs(work) for work in works] for _ in range(ROUNDS)]
            cells = (
                f"{usual:.1f} | {large:.1f} ({large / usual:.1f})"
                for usual, large in np.median(rounds, axis=0).T
            )
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
