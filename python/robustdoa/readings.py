"""The sources of a `doa` message one by one, and how far each can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .angles import Sector

MAX_SOURCES = 64
#: The error bar of a bearing whose message gives none.
UNSTATED_SIGMA_DEG = 5.0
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
    elevation_deg: float | None = None
    elevation_sigma_deg: float | None = None

    @property
    def confidence(self) -> float:
        if self.doubt:
            return 0.0
        return math.erf(TOLERANCE_DEG / math.sqrt(2) / max(self.sigma_deg, 1e-6))


class SpectrumSampler:
    """Reads spectra on one grid at other azimuths."""

    def __init__(self, grid_deg: Any, azimuths_deg: NDArray[Any]) -> None:
        compass_grid_deg = np.mod(grid_deg, 360)
        order = np.argsort(compass_grid_deg)
        # The last point again before the first, and the first after the last, close the circle.
        self._order = np.r_[order[-1], order, order[0]]
        self._grid_deg = compass_grid_deg[self._order] + np.r_[-360, np.zeros(len(order)), 360]
        sector = Sector.of_grid(grid_deg)
        searched = (azimuths_deg - sector.lowest_deg) % 360 <= sector.width_deg
        self._azimuths_deg = np.where(searched, azimuths_deg % 360, np.nan)

    @classmethod
    def of_grid(cls, grid_deg: Any, azimuths_deg: NDArray[Any]) -> SpectrumSampler | None:
        """None if the grid is unsound."""
        is_sound = len(grid_deg) > 1 and np.isfinite(grid_deg).all()
        return cls(grid_deg, azimuths_deg) if is_sound else None

    def __call__(self, spectrum_db: Any) -> NDArray[Any] | None:
        """In dB from its peak, and NaN outside the sector. None if the spectrum is unsound."""
        levels_db = np.asarray(spectrum_db, float)
        if not levels_db.size or not math.isfinite(peak_db := levels_db.max()):
            return None
        levels_db = np.maximum(levels_db[self._order] - peak_db, _DEEPEST_DB)
        return np.interp(self._azimuths_deg, self._grid_deg, levels_db)


def sector_of(fields: Mapping[str, Any]) -> Sector:
    """Where the estimator searched: the full circle, unless `grid_deg` says otherwise."""
    grid_deg = fields.get("grid_deg", ())
    return Sector.of_grid(grid_deg) if len(grid_deg) > 1 else Sector()


def spectrum_at(fields: Mapping[str, Any], azimuths_deg: NDArray[Any]) -> NDArray[Any] | None:
    """A message's spectrum as `SpectrumSampler` gives it."""
    sample = SpectrumSampler.of_grid(fields.get("grid_deg", ()), azimuths_deg)
    return sample(fields.get("spectrum_db", ())) if sample else None


def azimuths_of(fields: Mapping[str, Any]) -> Sequence[float]:
    """Empty unless the status is "ok". Raises ValueError for more than `MAX_SOURCES`."""
    azimuths_deg = fields.get("azimuths_deg", ()) if fields.get("status", "ok") == "ok" else ()
    if (count := len(azimuths_deg)) > MAX_SOURCES:
        raise ValueError(f"a doa message may have at most {MAX_SOURCES} sources, not {count}")
    return azimuths_deg


def readings_of(fields: Mapping[str, Any]) -> list[Reading]:
    """Strongest first. Of the fields of `messages.to_dict`, `azimuths_deg` alone is needed."""
    if fields.get("status", "ok") != "ok":
        return []
    blind_sigma_deg = sector_of(fields).blind_sigma_deg

    def finite(key: str, index: int) -> float | None:
        return fields[key][index] if key in fields and math.isfinite(fields[key][index]) else None

    readings = []
    for index, azimuth_deg in enumerate(fields.get("azimuths_deg", ())):
        sigma_deg = fields["sigmas_deg"][index] if "sigmas_deg" in fields else UNSTATED_SIGMA_DEG
        doubt = "coasting" if finite("coasting", index) else ""
        if not (abs(azimuth_deg) <= 720 and 0 <= sigma_deg < blind_sigma_deg):
            doubt = "uncertain"
        others = (finite(key, index) for key in ("powers_db", "snrs_db", "bearings_deg"))
        power_db, snr_db, bearing_deg = others
        elevation = finite("elevations_deg", index), finite("elevation_sigmas_deg", index)
        readings.append(
            Reading(azimuth_deg, sigma_deg, power_db, snr_db, bearing_deg, doubt, *elevation)
        )
    return readings


def why_no_bearing(fields: Mapping[str, Any], readings: list[Reading]) -> str:
    """Empty if the strongest source is measured. The next may well be another transmitter."""
    if readings:
        return readings[0].doubt
    status = fields.get("status", "ok")
    return status if status and status != "ok" else "no_signal"
