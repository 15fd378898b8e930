"""Gathers a lesson as the windows and the reports come."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..angles import difference_deg
from ..array import Array
from .assessment import uncovered
from .lesson import Lesson
from .sightings import MAX_WINDOWS, Listener, Sightings, Signature
from .tracks import Report, Transmitter, on_drive

#: Coverage is counted in this many sectors, clockwise from forward.
SECTORS = 36


class Session:
    """A window is labelled by `state_azimuth`, once that is called; until then, by the reports."""

    def __init__(self, array: Array, transmitter: Transmitter) -> None:
        self.listener, self._transmitter = Listener(array), transmitter
        #: How far the vehicle has turned, either way, while the signal was heard.
        self.turned_deg = 0.0
        #: Whether the latest window had a signal.
        self.hears = False
        self._stated: list[tuple[Signature, float]] = []
        self._timed: list[tuple[Signature, float]] = []
        self._reports: list[Report] = []
        self._counts = np.zeros(SECTORS, int)
        self._azimuth_deg: float | None = None
        self._is_stated = False
        self._counted = 0
        self._uncounted_deg = 0.0

    @property
    def is_full(self) -> bool:
        return max(len(self._stated), len(self._timed), len(self._reports)) >= MAX_WINDOWS

    @property
    def has_azimuth(self) -> bool:
        return self._azimuth_deg is not None

    def state_azimuth(self, azimuth_deg: float | None) -> None:
        """For the windows that follow. None leaves them out, while the transmitter is moved."""
        if not self._is_stated:
            self._is_stated, self._counts[:] = True, 0
        self._azimuth_deg = azimuth_deg

    def add_window(self, samples: ArrayLike, frequency_hz: float, time_s: float) -> None:
        signature = self.listener.signature(samples, frequency_hz)
        self.hears = signature is not None
        if signature and not self._is_stated:
            self._timed.append((signature, time_s))
        elif signature and self._azimuth_deg is not None:
            self._stated.append((signature, self._azimuth_deg))
            self._count([self._azimuth_deg])

    def add_report(self, report: Mapping[str, float], arrived_s: float) -> None:
        """Coverage so far goes by the arrivals; the lesson itself will go by the times."""
        self._reports.append({**report, "arrived_s": arrived_s})
        if self._is_stated or "heading_deg" not in report:
            return
        before_deg, self._azimuth_deg = (
            self._azimuth_deg,
            self._transmitter.rough_azimuth_deg(report),
        )
        windows, self._counted = len(self._timed) - self._counted, len(self._timed)
        if before_deg is not None and self._azimuth_deg is not None and self.hears:
            step_deg = difference_deg(self._azimuth_deg, before_deg)
            self._uncounted_deg += step_deg
            if abs(self._uncounted_deg) >= 360 / SECTORS:  # less may be the heading's noise
                self.turned_deg += abs(self._uncounted_deg)
                self._uncounted_deg = 0.0
            shares = np.linspace(0, 1, max(windows, 1), endpoint=False)  # reports come in bunches
            self._count(before_deg + step_deg * shares)

    def progress(self) -> dict[str, Any]:
        """While the transmitter's bearing is unknown, the azimuths take it to be due north."""
        centres_deg = 360 / SECTORS * np.flatnonzero(self._counts)
        is_relative = self._transmitter.is_unknown and not self._is_stated
        lowest, highest = (0, 360) if is_relative else self.listener.array.default_sector_deg
        gaps = uncovered((lowest, highest), centres_deg)
        open_deg = sum((end - start) % 360 or 360 for start, end in gaps)
        return {
            "windows": self.listener.heard,
            "sector_windows": self._counts.tolist(),
            "covered_fraction": 1 - open_deg / (highest - lowest),
            "uncovered_deg": [float(edge) for gap in gaps for edge in gap],
            "turned_deg": self.turned_deg,
            "azimuth_deg": self._azimuth_deg,
            "relative": is_relative,
        }

    def homework(self) -> Callable[[], Lesson]:
        """The slow part, on what has come so far. It may run in another thread."""
        listener, transmitter, is_stated = self.listener, self._transmitter, self._is_stated
        pairs, reports = list(self._stated if is_stated else self._timed), list(self._reports)

        def learn() -> Lesson:
            listener.require_signal()
            if not pairs:
                raise ValueError("no window with a signal came while an azimuth was stated")
            signatures, labels = zip(*pairs, strict=True)
            if is_stated:
                return Lesson(listener.array, Sightings.of(signatures, labels))
            labelled = on_drive(signatures, np.array(labels), reports, transmitter, listener.array)
            return Lesson(listener.array, *labelled, is_relative=transmitter.is_unknown)

        return learn

    def _count(self, azimuths_deg: ArrayLike) -> None:
        np.add.at(
            self._counts,
            np.round(np.multiply(azimuths_deg, SECTORS / 360)).astype(int) % SECTORS,
            1,
        )
