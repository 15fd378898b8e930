"""Delays of a fraction of a sample: finding them, and undoing them."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array import Samples

#: The samples on either side that `interpolate` needs.
REACH = 12
#: No smaller fraction is worth a filter: it turns the edge of the usable band by 0.3 degrees.
NEGLIGIBLE = 0.002

# Of the sample rate, either way. Receivers' own filters leave 0.4 usable. So far out, the
# interpolator is true to 0.2 degrees and 0.05 dB.
_PASSBAND = 0.43
# A delay of one sample turns the phase by under 3 degrees across one of so many bands.
_BANDS = 128
_TRIALS, _NEWTON_STEPS = np.linspace(-1, 1, 41), 3


class FractionFit(NamedTuple):
    samples: float
    sigma_samples: float
    #: The correlation at that delay, over the correlation at none.
    rise: float


def find_fraction(row: Samples, reference: Samples) -> FractionFit:
    """How late a row is, within a sample: the peak of the correlation between its whole lags."""
    cross = np.fft.fft(row) * np.fft.fft(reference).conj()
    bands = min(_BANDS, len(row))
    starts = np.arange(bands) * len(row) // bands
    cross = np.add.reduceat(np.fft.fftshift(cross), starts)
    radians = np.add.reduceat(np.fft.fftshift(2 * np.pi * np.fft.fftfreq(len(row), 1)), starts)
    radians /= np.diff(starts, append=len(row))
    # Beside the signal lie only noise, impulses and what blanking has spread, with long levers.
    weighted = cross * abs(cross) / (abs(cross) + abs(cross).mean() + np.finfo(float).tiny)

    delay = _TRIALS[np.argmax(abs(np.exp(1j * np.outer(_TRIALS, radians)) @ weighted))]
    for _ in range(_NEWTON_STEPS):
        level = weighted * np.exp(1j * radians * delay)
        peak = level.sum()
        level *= np.exp(-1j * np.angle(peak))
        arms = radians - radians @ level.real / (abs(peak) or 1)
        curvature = arms**2 @ level.real
        if curvature <= 0:  # a tone, or no signal in common
            return FractionFit(0, np.inf, 1)
        delay = np.clip(delay - arms @ level.imag / curvature, -1, 1)
    # The bands' own scatter about the slope allows for noise of any colour.
    sigma = np.linalg.norm(arms * level.imag) / curvature
    rise = abs(cross @ np.exp(1j * radians * delay)) / (abs(cross.sum()) or np.inf)
    return FractionFit(float(delay), float(sigma), float(rise))


def advance(rows: Samples, fractions: Iterable[float]) -> Samples:
    """Each row that much earlier, at every frequency. Samples that were blanked stay zero."""
    moved = rows.copy()
    for row, fraction in zip(moved, fractions, strict=True):
        if fraction:
            turns = np.exp(2j * np.pi * fraction * np.fft.fftfreq(len(row), 1))
            row[:] = np.fft.ifft(np.fft.fft(row) * turns) * (row != 0)
    return moved


def interpolate(row: NDArray, fraction: float) -> NDArray:
    """The signal `fraction` after each sample but the first and the last `REACH`."""
    if not fraction or len(row) <= 2 * REACH:
        return row[REACH:-REACH]
    parts = np.ascontiguousarray(row, np.complex64).view(np.float32)
    delayed = np.lib.stride_tricks.sliding_window_view(parts, len(parts) - 4 * REACH)[::2]
    # Seven times as fast as numpy.convolve, and unlike an FFT it keeps a bad sample in its place.
    return np.einsum("k,kn->n", _taps(fraction), delayed).view(np.complex64)


@functools.lru_cache(maxsize=256)
def _taps(fraction: float) -> NDArray[np.float32]:
    """Those with the least squared error in the passband."""
    lags = np.arange(-REACH, REACH + 1)
    gram = np.sinc(2 * _PASSBAND * (lags[:, None] - lags))
    return np.linalg.solve(gram, np.sinc(2 * _PASSBAND * (lags - fraction))).astype(np.float32)
