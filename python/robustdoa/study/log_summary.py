"""Any number of windows, boiled down in bounded memory to what a figure can show."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..readings import MAX_SOURCES, Reading, readings_of, spectrum_at

MAX_WINDOWS = 4096
#: What windows can be drawn against, the best first. "window" is the count, which all have.
CLOCKS = ("time", "logged_time", "offset", "window")

_COMPASS_DEG = np.arange(360.0)
_LARGEST_CLOCK = 1e19


class Window(NamedTuple):
    clocks: dict[str, float]
    #: Their `azimuth_deg` is the angle to draw, which may be a true bearing.
    readings: list[Reading]
    impulse_deg: float
    outlier_fraction: float
    #: At each whole degree from 0; NaN outside the sector.
    spectrum_db: NDArray[np.float32] | None

    @property
    def is_measured(self) -> bool:
        return any(not reading.doubt for reading in self.readings)


class Summary:
    """Counts every bearing, and keeps one window from each run of `stride`.

    That one has a bearing if any of its run has, so a short transmission is not thinned away.
    """

    def __init__(self, true_bearings: bool = False) -> None:
        self.true_bearings = true_bearings
        self.count = self.measured = 0
        self.stride = 1
        #: Measured bearings by their nearest whole degree.
        self.histogram = np.zeros(360, int)
        #: Whether any window's heading was known.
        self.has_heading = False
        self._is_ahead = True
        self._is_signed = False
        self._kept: list[tuple[tuple[bool, float], Window]] = []
        # Chance picks within a run, or frequencies that take turns would all but one be lost.
        self._chance = random.Random(0)

    @property
    def windows(self) -> list[Window]:
        return [window for _, window in self._kept]

    @property
    def limits_deg(self) -> tuple[int, int]:
        """The range that the angles belong in."""
        if self._is_signed and not self.true_bearings:
            return (-90, 90) if self._is_ahead else (-180, 180)
        return 0, 360

    def add(self, fields: Mapping[str, Any]) -> None:
        window = self._window(fields)
        self.measured += window.is_measured
        for reading in window.readings:
            self.histogram[round(reading.azimuth_deg) % 360] += not reading.doubt
        self._note_range([*fields.get("grid_deg", ())[:1], *fields.get("grid_deg", ())[-1:]])
        self._note_range([reading.azimuth_deg for reading in window.readings])

        if self.count == MAX_WINDOWS * self.stride:
            self._kept = list(map(_better, self._kept[::2], self._kept[1::2]))
            self.stride *= 2
        entry = (window.is_measured, self._chance.random()), window
        if self.count % self.stride:
            entry = _better(self._kept.pop(), entry)
        self._kept.append(entry)
        self.count += 1

    def best_clock(self) -> str:
        """The first that nearly every window has; a radio's time may be missing after a gap."""
        windows = self.windows
        return next(
            clock
            for clock in CLOCKS
            if sum(clock in window.clocks for window in windows) >= 0.9 * len(windows)
        )

    def _note_range(self, angles_deg: list[float]) -> None:
        self._is_signed |= any(angle_deg < 0 for angle_deg in angles_deg)
        self._is_ahead &= all(abs(angle_deg) <= 90 for angle_deg in angles_deg)

    def _window(self, fields: Mapping[str, Any]) -> Window:
        readings = readings_of(fields)[:MAX_SOURCES]
        turn_deg = fields.get("heading_deg", math.nan)
        self.has_heading |= math.isfinite(turn_deg)
        if not self.true_bearings:
            turn_deg = 0.0
        elif fields.get("heading_stale"):
            readings = [reading._replace(doubt="heading_stale") for reading in readings]
        turned = (each._replace(azimuth_deg=each.azimuth_deg + turn_deg) for each in readings)
        clocks = {key: fields[key] for key in CLOCKS[:-1] if key in fields}
        spectrum_db = None if math.isnan(turn_deg) else spectrum_at(fields, _COMPASS_DEG - turn_deg)
        return Window(
            {key: float(at) for key, at in clocks.items() if abs(at) < _LARGEST_CLOCK}
            | {"window": self.count},
            [reading for reading in turned if math.isfinite(reading.azimuth_deg)],
            fields.get("impulse_azimuth_deg", math.nan) + turn_deg,
            fields.get("outlier_fraction", math.nan),
            None if spectrum_db is None else spectrum_db.astype(np.float32),
        )


def _better(*entries: tuple[tuple[bool, float], Window]) -> tuple[tuple[bool, float], Window]:
    return max(entries, key=lambda entry: entry[0])
