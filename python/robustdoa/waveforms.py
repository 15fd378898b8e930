"""The simulator's signals and noises, at unit power and in single precision for speed."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array import Samples
from .scene import Source

Reals = NDArray[np.float32]

# The RMS depth of "am". Noise then overmodulates it for 0.3% of the time, as loud speech does.
_AM_DEPTH = 1 / 3
# A syllable lasts about this many times the reciprocal of a 12.5 kHz channel's width: 0.16 s.
_SYLLABLE_BANDWIDTHS = 2000
# With this window, so many taps for each input give 70 dB from 0.14 of the input's rate away.
_INTERPOLATOR_TAPS, _INTERPOLATOR_BETA = 16, 6.8
# Each call for more has a fixed cost, of about so many samples' worth.
_INTERPOLATOR_BATCH = 4096
# Matrices are multiplied for so many samples at a time. For more, OpenBLAS starts threads that
# spin, which doubles the processor time.
_PRODUCT_SAMPLES = 256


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


@functools.lru_cache(maxsize=64)
def _carrier_from_zero(cycles_a_sample: float, count: int) -> Samples:
    return carriers(cycles_a_sample, 0, count)


def mix(responses: Samples, waves: Samples, samples: Samples) -> None:
    """Adds `responses @ waves` to `samples`, whose length is a multiple of 256."""
    pieces = samples.shape[1] // _PRODUCT_SAMPLES, _PRODUCT_SAMPLES
    products = responses @ waves.reshape(len(waves), *pieces).swapaxes(0, 1)
    samples.reshape(len(samples), *pieces)[:] += products.swapaxes(0, 1)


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
        elif waveform == "flat":
            factor = int(1 / band)
            white = Modulator("gaussian", 1, rng)
            self._slow = _Interpolator(white.take, factor, band, math.sqrt(1 / (band * factor)))
        elif waveform == "voice":
            factor = max(int(0.5 / band), 1)
            self._slow = _Interpolator(_Voice(band * factor, rng).take, factor, 1 / factor, 1)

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
            case "flat" | "voice":
                return self._slow.take(count)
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


def is_silent(source: Source, start: int, count: int, sample_rate_hz: float) -> bool:
    """Whether it is keyed off for all of these samples."""
    first_s, last_s = _since_burst_s(source, start, count, sample_rate_hz)
    return source.duty_cycle * source.burst_period_s < first_s and last_s < source.burst_period_s


def _since_burst_s(
    source: Source, start: int, count: int, sample_rate_hz: float
) -> tuple[float, float]:
    """From the start of the burst before these samples, to their start and to their end."""
    first_s = (start / sample_rate_hz - source.burst_start_s) % source.burst_period_s
    return first_s, first_s + count / sample_rate_hz


def on_air(baseband: Samples, source: Source, start: int, sample_rate_hz: float) -> Samples:
    """`baseband`, whose first sample is number `start`, at the source's offset and keyed."""
    if not (source.offset_hz or source.is_timed):
        return baseband
    step, count = source.offset_hz / sample_rate_hz, len(baseband)
    wave = baseband * _carrier_from_zero(step, count)
    wave *= carriers(step, start, 1)[0]
    first_s, last_s = _since_burst_s(source, start, count, sample_rate_hz)
    length_s = source.duty_cycle * source.burst_period_s
    is_level = source.ramp_s < first_s and last_s < length_s - source.ramp_s
    if not source.is_timed or (is_level and source.waveform != "sweep"):
        return wave
    # Judged at the middle of each sample, so that rounding cannot move a burst's edge.
    times_s = (np.arange(start, start + count) + 0.5) / sample_rate_hz
    periods = (times_s - source.burst_start_s) / source.burst_period_s
    periods -= np.floor(periods)
    since_s = periods * source.burst_period_s
    if source.waveform == "sweep" and length_s:
        wave *= _phasors(source.bandwidth_hz / 2 * since_s * (since_s / length_s - 1))
    if source.duty_cycle < 1:
        wave *= periods < source.duty_cycle
        if source.ramp_s:
            risen = np.minimum(np.minimum(since_s, length_s - since_s) / source.ramp_s, 1)
            wave *= np.sin(np.pi / 2 * risen.astype(np.float32)) ** 2
    return wave


class _Voice:
    """FM by noise whose loudness is drawn afresh for each syllable."""

    def __init__(self, band: float, rng: np.random.Generator) -> None:
        self._band, self._turns = band, 0.0
        self._sound = _LowPassNoise(1, band / 5, rng)
        self._syllables = _LowPassNoise(1, 1 / 4, rng)
        self._position, self._loudness = 0, self._syllables.take(2)[0]

    def take(self, count: int) -> Samples:
        places = np.arange(self._position, self._position + count + 1)
        places = places * (2 * self._band / _SYLLABLE_BANDWIDTHS)
        places -= np.floor(places[0])
        passed = int(places[-1])
        knots = np.append(self._loudness, self._syllables.take(passed)[0] if passed else [])
        self._position, self._loudness = self._position + count, knots[passed:]
        loudness = np.clip(np.interp(places[:-1], range(len(knots)), knots) + 0.7, 0, 1)
        # A transmitter limits its deviation to a fifth of the channel, as 2.5 kHz is of 12.5.
        deviation = np.tanh(loudness * self._sound.take(count)[0]) * (self._band / 5)
        turns = self._turns + np.cumsum(deviation)
        self._turns = turns[-1] % 1
        return _phasors(turns)


class _Interpolator:
    """A slow waveform at `factor` times its rate, filtered to a `band` of the new one.

    It costs a fraction of making the waveform at the full rate, so a scene can hold dozens.
    """

    def __init__(
        self, take_slow: Callable[[int], Samples], factor: int, band: float, gain: float
    ) -> None:
        length = _INTERPOLATOR_TAPS * factor
        taps = np.sinc(band * (np.arange(length) - length / 2))
        taps *= np.kaiser(length + 1, _INTERPOLATOR_BETA)[:-1] * band * factor * gain
        # Takes a span of inputs to `factor` outputs, each as its I and its Q.
        self._phases = np.kron(taps.reshape(-1, factor)[::-1], np.eye(2)).astype(np.float32)
        self._factor = factor
        self._take_slow, self._slow, self._used = take_slow, np.empty(0, np.complex64), 0

    def take(self, count: int) -> Samples:
        factor, used = self._factor, self._used
        rows = max(4 * _PRODUCT_SAMPLES // factor, 1)  # a real product counts a quarter
        batches = -(-(used + count) // (factor * rows))
        needed = batches * rows + _INTERPOLATOR_TAPS - 1
        if len(self._slow) < needed:
            self._slow = np.append(self._slow, self._take_slow(max(needed, _INTERPOLATOR_BATCH)))
        strides = (self._slow.itemsize,) * 2
        shape = batches * rows, _INTERPOLATOR_TAPS
        spans: Samples = np.ndarray(shape, "c8", self._slow, 0, strides)
        parts = spans.copy().view(np.float32).reshape(batches, rows, -1)
        passed, self._used = divmod(used + count, factor)
        self._slow = self._slow[passed:]
        return (parts @ self._phases).view(np.complex64).ravel()[used : used + count]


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
