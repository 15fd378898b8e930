"""The simulator's signals and noises, at unit power and in single precision for speed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array import Samples
from .scene import Source

Reals = NDArray[np.float32]

# The RMS depth of "am". Noise then overmodulates it for 0.3% of the time, as loud speech does.
_AM_DEPTH = 1 / 3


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


def carriers(cycles_a_sample: ArrayLike, start: int, count: int) -> Samples:
    """A row for each frequency, from sample `start` on. All have phase 0 at sample 0."""
    ticks = np.arange(start, start + count, dtype=np.float64)
    return _phasors(np.multiply.outer(cycles_a_sample, ticks))


def _phasors(turns: NDArray[np.float64]) -> Samples:
    return _polar(1, (2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


class Modulator:
    """One source's waveform before its offset and keying, continuous from call to call."""

    def __init__(self, waveform: str, band: float, rng: np.random.Generator) -> None:
        """`band` is the bandwidth over the sample rate."""
        self._waveform, self._band, self._rng = waveform, band, rng
        self._turns = 0.0
        self._position, self._last_bit = 0, np.ones(1, np.complex64)
        if waveform == "band_limited":
            self._noise = _LowPassNoise(2, band / 2, rng)
        elif waveform == "fm":
            self._noise = _LowPassNoise(1, band / 8, rng)
        elif waveform == "am":
            self._noise = _LowPassNoise(1, band / 2, rng)

    def take(self, count: int) -> Samples:
        match self._waveform:
            case "tone" | "sweep":
                return np.ones(count, np.complex64)
            case "random_phase":
                return _polar(1, _uniform(self._rng, (count,), 2 * np.pi))
            case "gaussian":
                return gaussian(self._rng, (count,))
            case "band_limited":
                i, q = math.sqrt(0.5) * self._noise.take(count)
                return (i + 1j * q).astype(np.complex64)
            case "am":
                envelope = 1 + _AM_DEPTH * self._noise.take(count)[0]
                return (envelope / math.hypot(1, _AM_DEPTH)).astype(np.complex64)
            case "ook":
                return self._keyed_bits(count)
            case _:
                # An RMS deviation of a sixth of the band keeps 99% of the power inside it.
                turns = self._turns + np.cumsum(self._noise.take(count)[0]) * (self._band / 6)
                self._turns = turns[-1] % 1
                return _phasors(turns)

    def _keyed_bits(self, count: int) -> Samples:
        """Half the bandwidth is the bit rate, so the spectrum's main lobe fills the band."""
        ticks = np.arange(self._position, self._position + count + 1)
        places = (ticks * (self._band / 2)).astype(np.int64)
        places -= places[0]
        fresh = self._rng.integers(2, size=places[-1]).astype(np.complex64)
        bits = np.concatenate([self._last_bit, fresh])
        self._position, self._last_bit = self._position + count, bits[-1:]
        return bits[places[:-1]]


def on_air(baseband: Samples, source: Source, start: int, sample_rate_hz: float) -> Samples:
    """`baseband`, whose first sample is number `start`, at the source's offset and keyed."""
    if not (source.offset_hz or source.is_timed):
        return baseband
    wave = baseband * carriers(source.offset_hz / sample_rate_hz, start, len(baseband))
    if not source.is_timed:
        return wave
    # Judged at the middle of each sample, so that rounding cannot move a burst's edge.
    times_s = (np.arange(start, start + len(baseband)) + 0.5) / sample_rate_hz
    periods = (times_s - source.burst_start_s) / source.burst_period_s
    periods -= np.floor(periods)
    since_s, length_s = periods * source.burst_period_s, source.duty_cycle * source.burst_period_s
    if source.waveform == "sweep" and length_s:
        wave *= _phasors(source.bandwidth_hz / 2 * since_s * (since_s / length_s - 1))
    if source.duty_cycle < 1:
        wave *= periods < source.duty_cycle
        if source.ramp_s:
            risen = np.minimum(np.minimum(since_s, length_s - since_s) / source.ramp_s, 1)
            wave *= np.sin(np.pi / 2 * risen.astype(np.float32)) ** 2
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
