"""The estimator's time and memory, each beside a baseline from the same run."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import reference
from ..array import SPEED_OF_LIGHT_M_PER_S, Array, Samples
from ..bindings import core
from ..estimator import Estimator
from ..learning.lesson import learn_response
from ..simulator import Scene, Simulator, Source

#: A table, heading first.
Rows = Iterator[Sequence[str]]

FREQUENCY_HZ = SPEED_OF_LIGHT_M_PER_S  # a wavelength of one metre
RING = Scene(Array.circular(5, 0.36), FREQUENCY_HZ, [Source(100)], impulse_rate=0.1)
MAST = replace(RING, sources=[Source(100), Source(220)], scatterers_m=[(0, 0)])
PAPER = Scene(Array.linear(10, 0.5), FREQUENCY_HZ, [Source(-5), Source(25)], impulse_rate=0.1)
_SHAPES = ((RING, 65536), (RING, 1024), (PAPER, 30))


def against_music(rounds: int) -> Rows:
    """One core, on the best instruction set and on AVX2."""
    targets = list(dict.fromkeys([core.simd_target(), *{"AVX2"} & set(core.simd_targets())]))
    yield "Window", "MUSIC, µs", *(f"{name} / MUSIC" for name in targets), "Counting / given"
    for scene, snapshots in _SHAPES:
        given, counting = estimator(scene), Estimator(scene.array, FREQUENCY_HZ)
        works = [_music(scene), counting.estimate, *[given.estimate] * len(targets)]
        music, counted, *ours = _seconds(
            works, windows(scene, snapshots), rounds, ["", "", *targets]
        )
        ratios = [_ratio(each, music) for each in ours]
        yield shape(scene, snapshots), _microseconds(music), *ratios, _ratio(counted, ours[0])


def cost_of_options(rounds: int) -> Rows:
    """What elevation and a learned response cost, on an ideal ring and on one around a mast."""
    yield "Window", "Antennas", "µs", "Time / MUSIC's", "Elevation / without", "Learned / without"
    for antennas, scene in (("ideal", RING), ("mast", MAST)):
        azimuths_deg = range(0, 360, 30)
        taught = [Simulator(replace(scene, sources=[Source(at)])).take(8192) for at in azimuths_deg]
        response = learn_response(scene.array, FREQUENCY_HZ, taught, azimuths_deg)
        finders = (
            Estimator(scene.array, FREQUENCY_HZ),
            Estimator(scene.array, FREQUENCY_HZ, elevation=True),
            Estimator(scene.array.with_response(response), FREQUENCY_HZ),
        )
        works = [_music(scene), *(finder.estimate for finder in finders)]
        music, plain, *others = _seconds(works, windows(scene, 2048), rounds)
        ratios = [_ratio(plain, music), *(_ratio(each, plain) for each in others)]
        yield shape(scene, 2048), antennas, _microseconds(plain), *ratios


def growth_with_snapshots(rounds: int) -> Rows:
    """Time and memory against the length of the window."""
    yield "Window", "ns a snapshot", "Time / MUSIC's", "Working memory, MiB", "Memory / window's"
    for snapshots in 4 ** np.arange(5, 12):
        samples = windows(RING, snapshots)
        before = _allocated_bytes()
        finder = estimator(RING)
        finder.estimate(samples[0])
        memory = _allocated_bytes() - before
        music, ours = _seconds([_music(RING), finder.estimate], samples, rounds)
        yield (
            shape(RING, snapshots),
            f"{np.median(ours) / snapshots * 1e9:.1f}",
            _ratio(ours, music),
            f"{memory / 2**20:.1f}",
            f"{memory / samples[0].nbytes:.2f}",
        )
        del finder


def growth_with_channels(rounds: int) -> Rows:
    """Time against the size of a half-wave line."""
    yield "Window", "µs", "Time / MUSIC's"
    for channels in (2, 4, 8, 16, 32):
        scene = Scene(Array.linear(channels, 0.5), FREQUENCY_HZ, [Source(25)], impulse_rate=0.1)
        works = [_music(scene), estimator(scene).estimate]
        music, ours = _seconds(works, windows(scene, 16384), rounds)
        yield shape(scene, 16384), _microseconds(ours), _ratio(ours, music)


def admm_against_numpy(rounds: int) -> Rows:
    """Method admm in C++ and in its NumPy reference."""
    yield "Window", "C++, µs", "NumPy / C++"
    in_numpy = partial(reference.estimate, array=PAPER.array, frequency_hz=FREQUENCY_HZ, sources=2)
    in_cpp = estimator(PAPER, method="admm").estimate
    compiled, interpreted = _seconds([in_cpp, in_numpy], windows(PAPER, 30)[:2], 1 + rounds // 8)
    yield shape(PAPER, 30), _microseconds(compiled), _ratio(interpreted, compiled)


def estimator(scene: Scene, **options: Any) -> Estimator:
    return Estimator(scene.array, FREQUENCY_HZ, len(scene.sources), **options)


def windows(scene: Scene, snapshots: int) -> list[Samples]:
    """Several different ones, so that the processor cannot learn where the impulses are."""
    stream = Simulator(scene)
    return [stream.take(snapshots) for _ in range(np.clip(2**19 // snapshots, 1, 32))]


def shape(scene: Scene, snapshots: int) -> str:
    return f"{scene.array.elements} x {snapshots}"


def _music(scene: Scene) -> Callable[[Samples], Any]:
    """MUSIC at its cheapest: single precision, a ready 1-degree grid, and only the highest peak."""
    grid = scene.array.steering(np.arange(360), FREQUENCY_HZ).astype(np.complex64)

    def peak(samples: Samples) -> Any:
        noise = np.linalg.eigh(samples @ samples.conj().T)[1][:, : -len(scene.sources)]
        return np.argmin(np.sum(np.abs(noise.conj().T @ grid) ** 2, axis=0))

    return peak


def _seconds(
    works: Sequence[Callable[..., Any]],
    samples: list[Samples],
    rounds: int,
    targets: Sequence[str] = (),
) -> np.ndarray:
    """Each work's time a window in each round. They take turns, so that all meet the same load."""
    times = np.empty((len(works), rounds))
    for turn, index in np.ndindex(rounds, len(works)):
        core.use_simd_target(targets[index] if targets else "")
        start = time.perf_counter()
        for window in samples:
            works[index](window)
        times[index, turn] = (time.perf_counter() - start) / len(samples)
    core.use_simd_target("")
    return times


def _ratio(times: np.ndarray, baseline: np.ndarray) -> str:
    return f"{np.median(times / baseline):.2f}"


def _microseconds(times: np.ndarray) -> str:
    return f"{np.median(times) * 1e6:.0f}"


def _allocated_bytes() -> float:
    """By glibc's count, which unlike the resident size ignores memory that was freed."""
    mallinfo2 = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo2 is None:
        return np.nan

    class Counts(ctypes.Structure):
        _fields_ = (("values", ctypes.c_size_t * 10),)

    mallinfo2.restype = Counts
    mapped, on_heap = np.array(mallinfo2().values)[[4, 7]]
    return float(mapped + on_heap)
