"""The simulator's signals and noises, at unit power and in single precision for speed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .array import Samples
from .scene import Source

Reals = NDArray[np.float32]


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> Samples:
    """Circular Gaussian samples by Box and Muller's method, which outruns `standard_normal`."""
    return _polar(np.sqrt(_exponential(rng, shape)), _uniform(rng, shape, 2 * np.pi))


def alpha_stable(rng: np.random.Generator, shape: tuple[int, ...], alpha: float) -> Samples:
    """Isotropic noise whose I and Q have the characteristic function exp(-|t / 2|^alpha).

    It is Gaussian noise whose power is a positive (alpha / 2)-stable variable, drawn by
    Kanter's formula. At alpha = 2 that power is 1.
    """
    values = gaussian(rng, shape)
    if alpha == 2:
        return values
    index = float(alpha) / 2
    angle = _uniform(rng, shape, np.pi)
    log_ratio = np.log(np.sin((1 - index) * angle) / _exponential(rng, shape))
    log_power = np.log(np.sin(index * angle))
    log_power += ((1 - index) * log_ratio - np.log(np.sin(angle))) / index
    values *= np.exp(np.minimum(log_power / 2, 30))  # 260 dB: keeps the samples finite
    return values


def _uniform(rng: np.random.Generator, shape: tuple[int, ...], top: float) -> Reals:
    """Between 0 and `top`, and never either. Raw bits come twice as fast as `rng.random`."""
    count = math.prod(shape)
    bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.int32)[:count]
    bits &= 2**23 - 1
    bits |= 1
    values = bits.astype(np.float32).reshape(shape)
    values *= top / 2**23
    return values


def _exponential(rng: np.random.Generator, shape: tuple[int, ...]) -> Reals:
    return -np.log(_uniform(rng, shape, 1))


def _polar(moduli: Reals | float, angles: Reals) -> Samples:
    """NumPy vectorises real sines and cosines, but not the complex exponential."""
    values = np.empty(angles.shape, np.complex64)
    np.multiply(moduli, np.cos(angles), out=values.real)
    np.multiply(moduli, np.sin(angles), out=values.imag)
    return values


def _phasors(turns: NDArray[np.float64]) -> Samples:
    return _polar(1, (2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


class Modulator:
    """One source's waveform before its offset and keying, continuous from call to call."""

    def __init__(self, waveform: str, band: float, rng: np.random.Generator) -> None:
        """`band` is the bandwidth over the sample rate."""
        self._waveform, self._band, self._rng = waveform, band, rng
        self._turns = 0.0
        if waveform == "band_limited":
            self._noise = _LowPassNoise(2, band / 2, rng)
        elif waveform == "fm":
            self._noise = _LowPassNoise(1, band / 8, rng)

    def take(self, count: int) -> Samples:
        match self._waveform:
            case "tone":
                return np.ones(count, np.complex64)
            case "random_phase":
                return _polar(1, _uniform(self._rng, (count,), 2 * np.pi))
            case "gaussian":
                return gaussian(self._rng, (count,))
            case "band_limited":
                i, q = math.sqrt(0.5) * self._noise.take(count)
                return (i + 1j * q).astype(np.complex64)
            case _:
                # An RMS deviation of a sixth of the band keeps 99% of the power inside it.
                turns = self._turns + np.cumsum(self._noise.take(count)[0]) * (self._band / 6)
                self._turns = turns[-1] % 1
                return _phasors(turns)


def on_air(baseband: Samples, source: Source, start: int, sample_rate_hz: float) -> Samples:
    """`baseband`, whose first sample is number `start`, at the source's offset and keyed."""
    if not source.offset_hz and source.duty_cycle == 1:
        return baseband
    ticks = np.arange(start, start + len(baseband), dtype=np.float64)
    wave = baseband * _phasors(ticks * (source.offset_hz / sample_rate_hz))
    if source.duty_cycle < 1:
        # Judged at the middle of each sample, so that rounding cannot move a burst's edge.
        periods = ((ticks + 0.5) / sample_rate_hz - source.burst_start_s) / source.burst_period_s
        wave *= periods - np.floor(periods) < source.duty_cycle
    return wave


class _LowPassNoise:
    """Rows of real Gaussian noise of unit variance, up to `cutoff` cycles a sample."""

    def __init__(self, rows: int, cutoff: float, rng: np.random.Generator) -> None:
        from scipy import signal  # slow to import, and most scenes do without

        self._rows, self._rng, self._filter = rows, rng, signal.sosfilt
        self._sections = signal.butter(8, cutoff, fs=1, output="sos")
        self._state = np.zeros((len(self._sections), rows, 2))
        settling = math.ceil(5 / min(cutoff, 0.5 - cutoff))
        response = signal.sosfilt(self._sections, signal.unit_impulse(settling))
        self._sections[0, :3] *= math.sqrt(2 / np.sum(response**2))
        self.take(settling)

    def take(self, count: int) -> NDArray[np.float64]:
        white = gaussian(self._rng, (self._rows, (count + 1) // 2)).view(np.float32)[:, :count]
        rows, self._state = self._filter(self._sections, white, zi=self._state)
        return rows
