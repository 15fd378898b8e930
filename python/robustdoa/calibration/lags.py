"""The lag of each channel behind a reference, from the peak of their correlation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array import Samples
from .correction import align
from .errors import MeasurementError, named
from .fractions import find_fraction

# Two lags differ if their correlations are this many standard errors apart, and beyond rounding.
_DISTINCT_SIGMAS, _ROUNDING = 8, 1e-5
# One broken channel, or one broken pair, must not get the blame put on the sound ones.
REFERENCES_TO_TRY = 3


class Lag(NamedTuple):
    samples: int
    coherence: float
    #: Whether no other lag fits as well, but for the neighbours that share a fractional delay.
    is_sharp: bool
    fraction: float = 0


def find_lags(rows: Samples, reach: int, min_coherence: float) -> list[Lag]:
    """Each row's lag behind a reference row. Refuses rows that do not share its signal."""
    best = 0.0
    for reference in range(min(len(rows) - 1, REFERENCES_TO_TRY)):
        correlate = _Correlator(rows[reference], reach)
        lags = [
            Lag(0, 1, True)
            if channel == reference
            else _pick_lag(correlate(row), len(row), min_coherence)
            for channel, row in enumerate(rows)
        ]
        if reach and all(lag.is_sharp for lag in lags if lag.coherence >= min_coherence):
            lags = [_refined(*pair, rows[reference]) for pair in zip(lags, rows, strict=True)]
        weak = [channel for channel, lag in enumerate(lags) if lag.coherence < min_coherence]
        if not weak:
            return lags
        if len(weak) < len(rows) - 1:
            found = ", ".join(f"{lags[channel].coherence:.2f}" for channel in weak)
            raise MeasurementError(
                f"{named(weak)} not coherent with channel {reference} ({found}, where "
                f"{min_coherence:g} is needed); check the cables, the shared clock and LO, and "
                f"that no delay is over {reach} samples",
                weak,
            )
        best = max(best, *(lags[channel].coherence for channel in weak))
    raise MeasurementError(
        f"{named(range(len(rows)))} not coherent ({best:.2f} at best, where {min_coherence:g} is "
        "needed); check that the calibration signal is on, steady and well above the noise, and "
        "that the channels share a clock",
        range(len(rows)),
    )


class _Correlator:
    """The modulus of a row's correlation coefficient with a reference, at lags of +-`reach`.

    Each lag is normalised by the samples that meet at it. Otherwise the ends of the rows, and the
    holes that impulses leave in all channels at once, would give even a tone a peak at lag 0.
    """

    def __init__(self, reference: NDArray, reach: int) -> None:
        self._size = 1 << (len(reference) + reach - 1).bit_length()
        self._lags = np.arange(-reach, reach + 1)
        self._signal, self._power, self._mask = map(np.conj, self._spectra(reference))

    def __call__(self, row: NDArray) -> NDArray[np.float64]:
        signal, power, mask = self._spectra(row)
        product = np.fft.ifft(signal * self._signal)[self._lags]
        energy = np.fft.irfft(power * self._mask)[self._lags]
        reference_energy = np.fft.irfft(mask * self._power)[self._lags]
        # Samples have unit level, so an energy below 1 is that of no samples at all.
        return abs(product) / np.sqrt(np.maximum(energy, 1) * np.maximum(reference_energy, 1))

    def _spectra(self, row: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        row = row.astype(complex)
        return (
            np.fft.fft(row, self._size),
            np.fft.rfft(abs(row) ** 2, self._size),
            np.fft.rfft((row != 0).astype(float), self._size),
        )


def _pick_lag(correlations: NDArray[np.float64], snapshots: int, min_coherence: float) -> Lag:
    """The peak if it stands alone; otherwise the smallest lag that will do."""
    reach, peak = len(correlations) // 2, int(np.argmax(correlations))
    # Of the order that holds however the misfit is spread, even if a few impulses make all of it.
    standard_error = np.sqrt(max(1 - correlations[peak], 0) / snapshots)
    margin = _DISTINCT_SIGMAS * standard_error + _ROUNDING
    rivals = np.flatnonzero(correlations >= correlations[peak] - margin)
    is_sharp = bool(np.all(abs(rivals - peak) <= 1))
    if is_sharp:
        lag = peak - reach
    elif correlations[reach] >= min_coherence:
        # A burst at one end of the rows favours whichever lag leaves it out.
        lag = 0
    else:
        lag = int(min(rivals - reach, key=abs))
    return Lag(lag, float(correlations[peak]), is_sharp)


def _refined(lag: Lag, row: Samples, reference: Samples) -> Lag:
    """Half a sample costs noise that fills the band over a third of its coherence."""
    if not lag.is_sharp:
        return lag
    fit = find_fraction(*align(np.array([row, reference]), [lag.samples, 0]))
    return lag._replace(coherence=lag.coherence * fit.rise, fraction=fit.samples)
