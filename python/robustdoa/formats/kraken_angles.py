"""KrakenSDR's angle, which runs anticlockwise, and its spectrum of 360 one-degree bins."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..angles import compass_deg, difference_deg
from ..readings import Reading, SpectrumSampler

BINS = 360
FLOOR_DB = -100.0

_ANGLES_DEG = np.arange(BINS, dtype=float)
_DRAWN_DEPTH = 1e-3
_LEAD_DB = 0.02  # survives rounding to two decimals


def angle_deg(azimuth_deg: float, clockwise: bool = False) -> float:
    """`clockwise` is for the lines of Kraken's v2 software, which mirror those of v1."""
    return compass_deg(azimuth_deg if clockwise else -azimuth_deg)


class Bins:
    """Puts spectra on `grid_deg` in Kraken's bins. `mirrored` repeats a line's front behind it."""

    def __init__(self, grid_deg: Any, *, clockwise: bool = False, mirrored: bool = False) -> None:
        self._clockwise = clockwise
        self._azimuths_deg = _ANGLES_DEG if clockwise else -_ANGLES_DEG
        if mirrored:
            self._azimuths_deg = 90 - np.abs((self._azimuths_deg + 90) % 360 - 180)
        self._sample = SpectrumSampler.of_grid(grid_deg, self._azimuths_deg)

    def spectrum_db(self, spectrum_db: Any, strongest: Reading | None) -> NDArray[np.float64]:
        """From 0 dB at the peak to no less than `FLOOR_DB`."""
        levels_db = self._sample(spectrum_db) if self._sample else None
        if levels_db is None or math.isnan(lowest_db := np.fmin.reduce(levels_db)):
            levels_db = _drawn_db(strongest, self._azimuths_deg) if strongest else np.zeros(BINS)
        else:
            levels_db = np.fmax(levels_db, lowest_db)  # what was not searched is at the floor
        if strongest:
            # Kraken's programs take the highest bin for the bearing, but ours is fitted apart from
            # the spectrum, whose top may be broad or mirrored.
            peak = round(angle_deg(strongest.azimuth_deg, self._clockwise)) % BINS
            own_db, levels_db[peak] = levels_db[peak], -math.inf
            levels_db[peak] = max(own_db, levels_db.max() + _LEAD_DB)
        return np.maximum(levels_db - levels_db.max(), FLOOR_DB)


def _drawn_db(reading: Reading, azimuths_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    """For a message with no spectrum: a peak as wide as the error bar."""
    away_deg = difference_deg(azimuths_deg, reading.azimuth_deg)
    return 10 * np.log10(_DRAWN_DEPTH + 1 / (1 + (away_deg / max(reading.sigma_deg, 1.0)) ** 2))
