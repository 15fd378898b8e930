"""One `doa` message, checked and made fit to draw."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..angles import Sector, compass_deg
from ..arguments import finite_number
from ..message_fields import require_doa
from ..readings import azimuths_of

MAX_GRID_POINTS = 2**16
SIGMAS_FOR_95_PERCENT = 1.96


@dataclass(frozen=True)
class Mark:
    """One source. Its azimuth is relative to the array."""

    azimuth_deg: float
    #: Half the width of the 95% interval.
    error_deg: float | None = None
    snr_db: float | None = None
    track_id: int | None = None
    coasting: bool = False
    #: A bearing that was asked for, but that does not stand out of the noise.
    guess: bool = False
    #: Found with an array that cannot give a sound bearing at this frequency.
    suspect: bool = False
    #: Its place in the palette.
    colour: int = 0
    #: Since it was last measured, if it is left from an earlier window.
    age_s: float | None = None
    elevation_deg: float | None = None
    elevation_error_deg: float | None = None
    #: The azimuth that fits as well, on the other side of a line or a panel.
    mirror_deg: float | None = None


@dataclass(frozen=True, eq=False)
class Frame:
    """One window. The defaults are what is shown before the first."""

    status: str = "ok"
    marks: tuple[Mark, ...] = ()
    sector: Sector = field(default_factory=Sector)
    grid_deg: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    #: With its peak at 0; empty if the message had none.
    spectrum_db: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    impulse_azimuth_deg: float | None = None
    outlier_fraction: float | None = None
    frequency_hz: float | None = None
    heading_deg: float | None = None
    heading_stale: bool = False
    bad_channels: tuple[int, ...] = ()
    burst: bool = False
    converged: bool = True
    geometry_advice: str = ""
    misfit_advice: str = ""
    #: Whether the last window that had any source gave elevations.
    has_elevation: bool = False
    elevation_is_signed: bool = True

    @property
    def found(self) -> tuple[Mark, ...]:
        """The marks that are more than guesses."""
        return tuple(mark for mark in self.marks if not mark.guess)


def read_frame(fields: Mapping[str, Any], last_sector: Sector) -> Frame:
    """From `messages.to_dict`. Raises ValueError or TypeError if the message makes no sense."""
    require_doa(fields)
    grid_deg = _grid_deg(fields)
    status = fields.get("status", "ok")
    azimuths_deg = azimuths_of(fields)
    sector = Sector.of_grid(grid_deg.tolist()) if len(grid_deg) else last_sector
    if not len(grid_deg) and not all(map(sector.holds, azimuths_deg)):
        sector = Sector()
    return Frame(
        status=fields.get("window_status", status) if status == "ok" else status,
        marks=_marks(fields, azimuths_deg, sector),
        sector=sector,
        grid_deg=grid_deg,
        spectrum_db=_spectrum_db(fields) if len(grid_deg) else np.empty(0),
        impulse_azimuth_deg=_angle_deg(fields.get("impulse_azimuth_deg")),
        outlier_fraction=_if_finite(fields.get("outlier_fraction")),
        frequency_hz=_if_finite(fields.get("frequency_hz")),
        heading_deg=_angle_deg(fields.get("heading_deg")),
        heading_stale=fields.get("heading_stale", False),
        bad_channels=tuple(fields.get("bad_channels", ())),
        burst=fields.get("burst", False),
        converged=fields.get("converged", True),
        geometry_advice=fields.get("geometry_advice", ""),
        misfit_advice=fields.get("misfit_advice", ""),
        has_elevation="elevations_deg" in fields,
        elevation_is_signed=fields.get("elevation_is_signed", True),
    )


def _grid_deg(fields: Mapping[str, Any]) -> NDArray[np.float64]:
    grid_deg = np.array(fields.get("grid_deg", ()), float)
    if len(grid_deg) < 2:
        return np.empty(0)
    if len(grid_deg) > MAX_GRID_POINTS:
        raise ValueError(f"grid_deg may have {MAX_GRID_POINTS} points, not {len(grid_deg)}")
    if not ((np.abs(grid_deg) <= 720).all() and (np.diff(grid_deg) > 0).all()):
        raise ValueError("grid_deg must rise, and stay within 720 degrees of zero")
    return grid_deg


def _spectrum_db(fields: Mapping[str, Any]) -> NDArray[np.float64]:
    spectrum_db = np.array(fields.get("spectrum_db", ()), float)
    usable = np.abs(spectrum_db) < 1e30
    if not usable.any():
        return np.empty(0)
    return np.where(usable, spectrum_db - spectrum_db[usable].max(), -np.inf)


def _marks(
    fields: Mapping[str, Any], azimuths_deg: Sequence[float], sector: Sector
) -> tuple[Mark, ...]:
    if not (count := len(azimuths_deg)):
        return ()
    keys: tuple[str, ...] = ("sigmas_deg", "snrs_db", "track_ids", "coasting")
    keys += ("elevations_deg", "elevation_sigmas_deg", "mirrors_deg")
    columns = [fields.get(key, [None] * count) for key in keys]
    marks, suspect = [], "geometry_advice" in fields
    for azimuth_deg, sigma_deg, snr_db, track_id, coasting, *angles_deg in zip(
        azimuths_deg, *columns, strict=True
    ):
        guess = sigma_deg is not None and not 0 <= sigma_deg < sector.blind_sigma_deg
        elevation_deg, elevation_sigma_deg, mirror_deg = map(_if_finite, angles_deg)
        marks.append(
            Mark(
                compass_deg(finite_number("azimuths_deg", azimuth_deg)),
                None
                if guess or suspect or sigma_deg is None
                else SIGMAS_FOR_95_PERCENT * sigma_deg,
                _if_finite(snr_db),
                track_id,
                bool(coasting),
                guess,
                suspect,
                elevation_deg=elevation_deg and min(max(elevation_deg, -90), 90),
                elevation_error_deg=elevation_sigma_deg
                and min(SIGMAS_FOR_95_PERCENT * abs(elevation_sigma_deg), 90),
                mirror_deg=_angle_deg(mirror_deg),
            )
        )
    return tuple(marks)


def _if_finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _angle_deg(value: float | None) -> float | None:
    return None if (angle_deg := _if_finite(value)) is None else compass_deg(angle_deg)
