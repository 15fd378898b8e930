"""The sources of a `doa` message one by one, and how far each can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tracking import _UNSTATED_SIGMA_DEG, _Sector

#: Confidence is the chance that a bearing is this near the truth.
TOLERANCE_DEG = 5.0

_DEEPEST_DB = -100.0


class Reading(NamedTuple):
    azimuth_deg: float
    sigma_deg: float
    power_db: float | None = None
    snr_db: float | None = None
    bearing_deg: float | None = None
    #: Why this is no measurement, "coasting" or "uncertain"; empty if it is one.
    doubt: str = ""

    @property
    def confidence(self) -> float:
        if self.doubt:
            return 0.0
        return math.erf(TOLERANCE_DEG / math.sqrt(2) / max(self.sigma_deg, 1e-6))


def sector_of(fields: Mapping[str, Any]) -> _Sector:
    """Where the estimator searched: the full circle, unless `grid_deg` says otherwise."""
    grid_deg = fields.get("grid_deg", ())
    return _Sector.of_grid(grid_deg) if len(grid_deg) > 1 else _Sector()


def spectrum_at(fields: Mapping[str, Any], azimuths_deg: NDArray[Any]) -> NDArray[Any] | None:
    """In dB from its peak, and NaN outside the sector. None if the message has no sound one."""
    grid_deg, levels_db = (np.array(fields.get(key, ())) for key in ("grid_deg", "spectrum_db"))
    if len(grid_deg) < 2 or not levels_db.size or not np.isfinite(grid_deg.sum() + levels_db.max()):
        return None
    levels_db = np.maximum(levels_db - levels_db.max(), _DEEPEST_DB)
    sector = sector_of(fields)
    searched = (azimuths_deg - sector.lowest_deg) % 360 <= sector.width_deg
    return np.where(searched, np.interp(azimuths_deg, grid_deg, levels_db, period=360), np.nan)


def readings_of(fields: Mapping[str, Any]) -> list[Reading]:
    """Strongest first. Of the fields of `messages.to_dict`, `azimuths_deg` alone is needed."""
    if fields.get("status", "ok") != "ok":
        return []
    blind_sigma_deg = sector_of(fields).blind_sigma_deg

    def finite(key: str, index: int) -> float | None:
        return fields[key][index] if key in fields and math.isfinite(fields[key][index]) else None

    readings = []
    for index, azimuth_deg in enumerate(fields.get("azimuths_deg", ())):
        sigma_deg = fields["sigmas_deg"][index] if "sigmas_deg" in fields else _UNSTATED_SIGMA_DEG
        doubt = "coasting" if finite("coasting", index) else ""
        if not (abs(azimuth_deg) <= 720 and 0 <= sigma_deg < blind_sigma_deg):
            doubt = "uncertain"
        others = (finite(key, index) for key in ("powers_db", "snrs_db", "bearings_deg"))
        power_db, snr_db, bearing_deg = others
        readings.append(Reading(azimuth_deg, sigma_deg, power_db, snr_db, bearing_deg, doubt))
    return readings


def why_no_bearing(fields: Mapping[str, Any], readings: list[Reading]) -> str:
    """Empty if the strongest source is measured. The next may well be another transmitter."""
    if readings:
        return readings[0].doubt
    status = fields.get("status", "ok")
    return status if status and status != "ok" else "no_signal"
