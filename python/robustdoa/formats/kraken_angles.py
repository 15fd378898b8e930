"""KrakenSDR's angle, which runs anticlockwise, and its spectrum of 360 one-degree bins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..readings import Reading, spectrum_at
from ..track import compass_deg

BINS = 360
FLOOR_DB = -100.0

_ANGLES_DEG = np.arange(BINS, dtype=float)
_DRAWN_DEPTH = 1e-3
_LEAD_DB = 0.02  # survives rounding to two decimals


def angle_deg(azimuth_deg: float, clockwise: bool = False) -> float:
    """`clockwise` is for the lines of Kraken's v2 software, which mirror those of v1."""
    return compass_deg(azimuth_deg if clockwise else -azimuth_deg)


def spectrum_db(
    fields: Mapping[str, Any],
    strongest: Reading | None,
    *,
    clockwise: bool = False,
    mirrored: bool = False,
) -> NDArray[np.float64]:
    """A message's spectrum by Kraken's angle, from 0 dB at the peak to no less than `FLOOR_DB`.

    `mirrored` repeats a line's front half behind it.
    """
    azimuths_deg = _ANGLES_DEG if clockwise else -_ANGLES_DEG
    if mirrored:
        azimuths_deg = 90 - np.abs((azimuths_deg + 90) % 360 - 180)
    levels_db = spectrum_at(fields, azimuths_deg)
    if levels_db is None or np.isnan(levels_db).all():
        levels_db = _drawn_db(strongest, azimuths_deg) if strongest else np.zeros(BINS)
    levels_db = np.fmax(levels_db, np.nanmin(levels_db))  # what was not searched is at the floor
    if strongest:
        # Kraken's programs take the highest bin for the bearing, but ours is fitted apart from
        # the spectrum, whose top may be broad or mirrored.
        peak = round(angle_deg(strongest.azimuth_deg, clockwise)) % BINS
        levels_db[peak] = max(levels_db[peak], np.delete(levels_db, peak).max() + _LEAD_DB)
    return np.maximum(levels_db - levels_db.max(), FLOOR_DB)


def _drawn_db(reading: Reading, azimuths_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    """For a message with no spectrum: a peak as wide as the error bar."""
    away_deg = (azimuths_deg - reading.azimuth_deg + 180) % 360 - 180
    return 10 * np.log10(_DRAWN_DEPTH + 1 / (1 + (away_deg / max(reading.sigma_deg, 1.0)) ** 2))
