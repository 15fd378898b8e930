"""Processor time and memory of the estimator and the scanner, each beside a baseline."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.fft

from .. import reference
from ..array import SPEED_OF_LIGHT_M_PER_S, Array, Samples
from ..bindings import core
from ..busy_band import FULL_RATE_HZ, busy_scene
from ..estimator import Estimator
from ..learning.lesson import learn_response
from ..scanner import Scanner
from ..simulator import Scene, Simulator, Source

#: A table, heading first.
Rows = Iterator[Sequence[str]]

FREQUENCY_HZ = SPEED_OF_LIGHT_M_PER_S  # a wavelength of one metre
RING = Scene(Array.circular(5, 0.36), FREQUENCY_HZ, [Source(100)], impulse_rate=0.1)
MAST = replace(RING, sources=[Source(100), Source(220)], scatterers_m=[(0, 0)])
PAPER = Scene(Array.linear(10, 0.5), FREQUENCY_HZ, [Source(-5), Source(25)], impulse_rate=0.1)
WIDE_LINE = Scene(Array.linear(16, 0.5), FREQUENCY_HZ, [Source(25)], impulse_rate=0.1)
#: A window is a sixth of a second of a 25 kHz channel, in which the reflections' phases turn.
DRIVING = replace(
    MAST,
    sources=[Source(100, waveform="fm")],
    sample_rate_hz=25e3,
    speed_m_per_s=14,
    reflections=8,
)
# The scene, the snapshots, and what sets the row apart. Those rows' sources are counted.
_CASES = (
    (RING, 65536, ""),
    (RING, 1024, ""),
    (PAPER, 30, ""),
    (WIDE_LINE, 16384, ""),
    (MAST, 2048, ", real antennas, two sources counted"),
    (DRIVING, 4096, ", real antennas, driving"),
)


def simd_targets() -> list[str]:
    """The best instruction set, and AVX2 if that is another."""
    return list(dict.fromkeys([core.simd_target(), *{"AVX2"} & set(core.simd_targets())]))


def against_music(rounds: int) -> Rows:
    """The estimator on one core."""
    targets = simd_targets()
    yield "Window", "MUSIC, µs", *(f"{name} / MUSIC" for name in targets), "Counting / given"
    for scene, snapshots, remark in _CASES:
        given, counting = estimator(scene).estimate, Estimator(scene.array, FREQUENCY_HZ).estimate
        works = [_music(scene), given, counting, *[counting if remark else given] * len(targets)]
        music, told, counted, *ours = _seconds(
            works, windows(scene, snapshots), rounds, ["", "", "", *targets]
        )
        ratios = [*(ratio(each, music) for each in ours), ratio(counted, told)]
        yield shape(scene, snapshots) + remark, _microseconds(music), *ratios


def scanner_against_music(rounds: int) -> Rows:
    """The scanner on one core, in the simulator's busy band at a KrakenSDR's rate."""
    targets = simd_targets()
    yield "Window", "Signals", "Cores", *(f"{name} / MUSIC" for name in targets)
    scene = busy_scene(RING.array, FREQUENCY_HZ)
    scanner = Scanner(scene.array, FREQUENCY_HZ, FULL_RATE_HZ)
    samples = windows(scene, scanner.window)
    works = [_music_in_every_bin(scene, scanner.bins), *[scanner.scan] * len(targets)]
    music, *ours = _seconds(works, samples, rounds, ["", *targets])
    yield (
        shape(scene, scanner.window),
        f"{np.mean([len(scanner.scan(window)) for window in samples]):.0f}",
        f"{np.median(ours[0]) * FULL_RATE_HZ / scanner.window:.2f}",
        *(ratio(each, music) for each in ours),
    )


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
        ratios = [ratio(plain, music), *(ratio(each, plain) for each in others)]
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
            ratio(ours, music),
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
        yield shape(scene, 16384), _microseconds(ours), ratio(ours, music)


def admm_against_numpy(rounds: int) -> Rows:
    """Method admm in C++ and in its NumPy reference."""
    yield "Window", "C++, µs", "NumPy / C++"
    in_numpy = partial(reference.estimate, array=PAPER.array, frequency_hz=FREQUENCY_HZ, sources=2)
    in_cpp = estimator(PAPER, method="admm").estimate
    compiled, interpreted = _seconds([in_cpp, in_numpy], windows(PAPER, 30)[:2], 1 + rounds // 8)
    yield shape(PAPER, 30), _microseconds(compiled), ratio(interpreted, compiled)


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
    grid = _grid(scene)

    def peak(samples: Samples) -> Any:
        noise = np.linalg.eigh(samples @ samples.conj().T)[1][:, : -len(scene.sources)]
        return np.argmin(np.sum(np.abs(noise.conj().T @ grid) ** 2, axis=0))

    return peak


def _music_in_every_bin(scene: Scene, bins: int) -> Callable[[Samples], Any]:
    """As cheap: frames that do not overlap, one source in each bin, and no detection."""
    grid, taper = _grid(scene), np.hanning(bins).astype(np.float32)

    def peaks(samples: Samples) -> Any:
        spectra = scipy.fft.fft(taper * samples.reshape(len(samples), -1, bins))
        by_bin = np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
        signal = np.linalg.eigh(by_bin @ by_bin.conj().swapaxes(1, 2))[1][:, :, -1]
        return np.argmax(np.abs(signal.conj() @ grid), axis=1)

    return peaks


def _grid(scene: Scene) -> Samples:
    return scene.array.steering(np.arange(360), FREQUENCY_HZ).astype(np.complex64)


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
        start = time.process_time()
        for window in samples:
            works[index](window)
        times[index, turn] = (time.process_time() - start) / len(samples)
    core.use_simd_target("")
    return times


def ratio(times: np.ndarray, baseline: np.ndarray) -> str:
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
