"""What the display knows at a given moment: the last window, and those before it."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..angles import compass_deg, difference_deg
from ..arguments import number_between
from .colours import Colours
from .frame import Frame, Mark, Sector, read_frame
from .radio import Radio, read_radio

#: How long bearings stay on the dial after their signal ends, so that a pulse can be read.
AFTERGLOW_S = 3.0
_POINTS_IN_A_TRAIL = 300
_ERROR_MEMORY_S = 3.0
# Samples from before the truth changed are still on their way through the flowgraph.
_SETTLING_S = 0.7
# What a blind guess scores on average.
_MISSED_DEG = 90.0


class Point(NamedTuple):
    time_s: float
    angle_deg: float
    error_deg: float


class Trail(NamedTuple):
    """Names a series of points in the history."""

    #: "measured", "coasting", "suspect", "impulses" or "truth".
    kind: str
    #: The colour, or which of the true sources.
    number: int = 0


@dataclass(frozen=True)
class View:
    """Everything that the dial and the captions show. They repaint only when it changes."""

    frame: Frame
    marks: tuple[Mark, ...] = ()
    truth_deg: tuple[float, ...] = ()
    #: Whether angles are true bearings, not azimuths.
    north_up: bool = False
    #: Whether no message has come yet.
    waiting: bool = False
    #: Whole seconds since the last message, once that counts as silence.
    silent_s: int | None = None
    rms_error_deg: float | None = None
    radio: Radio = field(default_factory=Radio)
    #: The share of samples that a blanker replaced before the estimator saw them.
    blanked_fraction: float | None = None

    @property
    def turn_deg(self) -> float:
        """Where forward is, clockwise from the top of the dial."""
        return (self.frame.heading_deg or 0.0) if self.north_up else 0.0

    @property
    def scale(self) -> Sector:
        """The range in which angles are numbered."""
        return Sector() if self.north_up else self.frame.sector

    @property
    def live(self) -> bool:
        """Whether samples are coming."""
        return self.silent_s is None and self.radio.delivers

    def is_current(self, mark: Mark) -> bool:
        return self.live and mark.age_s is None

    def angle_deg(self, azimuth_deg: float) -> float:
        """The number that the display gives to an azimuth."""
        middle_deg = self.scale.lowest_deg + self.scale.width_deg / 2
        return middle_deg + difference_deg(azimuth_deg + self.turn_deg, middle_deg)


class Model:
    """Takes messages as plain dictionaries. Its memory does not grow with their rate."""

    def __init__(self, history_s: float, silence_s: float, north_up: bool) -> None:
        self.history_s = history_s
        self.trails: dict[Trail, deque[Point]] = defaultdict(deque)
        self._silence_s = silence_s
        self._north_up = north_up
        self._colours = Colours()
        self._view = View(Frame(), waiting=True)
        self._arrival_s = -math.inf
        #: By colour: when it was last measured, as what, and with what heading.
        self._last_found: dict[int, tuple[float, Mark, float | None]] = {}
        self._radio = Radio()
        self._blanked: tuple[float, float | None] = (-math.inf, None)
        self._truth_deg: tuple[float, ...] = ()
        self._truth_changed_s = -math.inf
        self._squared_errors: deque[tuple[float, float]] = deque()

    def take(self, fields: Mapping[str, Any], arrival_s: float) -> None:
        """Raises ValueError or TypeError, and changes nothing, if the message makes no sense."""
        frame = read_frame(fields, self._view.frame.sector)
        frame = replace(frame, marks=self._colours.dress(frame.marks))
        if not frame.marks:
            frame = replace(frame, has_elevation=self._view.frame.has_elevation)
        if self._radio.clipping:  # clipped peaks look like impulses, from no real direction
            frame = replace(frame, impulse_azimuth_deg=None)
        view = View(frame, frame.marks, north_up=self._north_up and frame.heading_deg is not None)
        if (view.north_up, view.scale) != (self._view.north_up, self._view.scale):
            self.trails.clear()  # their angles are numbered in another way
        self._view, self._arrival_s = view, arrival_s
        for mark in frame.found:
            if not mark.coasting:
                self._last_found[mark.colour] = arrival_s, mark, frame.heading_deg
        self._extend_trails()
        self._score()

    def take_status(self, fields: Mapping[str, Any], arrival_s: float) -> None:
        """A radio's or a blanker's message. Raises as `take` does."""
        if "blanked_fraction" in fields:
            share = number_between("blanked_fraction", fields["blanked_fraction"], 0, 1)
            self._blanked = arrival_s, share
        else:
            self._radio = read_radio(fields)

    def set_truth_deg(self, truth_deg: tuple[float, ...], now_s: float) -> None:
        if truth_deg != self._truth_deg:
            self._truth_deg, self._truth_changed_s = truth_deg, now_s
            self._squared_errors.clear()

    def view(self, now_s: float) -> View:
        self._forget(now_s)
        view = replace(self._view, truth_deg=self._truth_deg, radio=self._radio)
        if not view.waiting and now_s - self._arrival_s > self._silence_s:
            return replace(view, silent_s=int(now_s - self._arrival_s))
        if lingering := self._lingering(now_s):
            view = replace(view, marks=(*view.frame.found, *lingering))
        if now_s - self._blanked[0] <= self._silence_s:
            view = replace(view, blanked_fraction=self._blanked[1])
        if squares := [square for _, square in self._squared_errors]:
            view = replace(view, rms_error_deg=math.sqrt(sum(squares) / len(squares)))
        return view

    def _lingering(self, now_s: float) -> list[Mark]:
        """The sources that have just fallen silent."""
        frame = self._view.frame
        present = {mark.colour for mark in frame.found}
        return [
            replace(
                _as_seen_now(mark, then_deg, frame.heading_deg), age_s=round(now_s - found_s, 1)
            )
            for found_s, mark, then_deg in self._last_found.values()
            if mark.colour not in present and now_s - found_s < AFTERGLOW_S
        ]

    def _extend_trails(self) -> None:
        frame = self._view.frame
        for mark in frame.found:
            kind = "suspect" if mark.suspect else "coasting" if mark.coasting else "measured"
            self._extend(Trail(kind, mark.colour), mark.azimuth_deg, mark.error_deg or 0.0)
        if frame.impulse_azimuth_deg is not None:
            self._extend(Trail("impulses"), frame.impulse_azimuth_deg)
        for number, azimuth_deg in enumerate(self._truth_deg):
            self._extend(Trail("truth", number), azimuth_deg)

    def _extend(self, trail: Trail, azimuth_deg: float, error_deg: float = 0.0) -> None:
        points = self.trails[trail]
        if not points or self._arrival_s - points[-1].time_s >= self.history_s / _POINTS_IN_A_TRAIL:
            points.append(Point(self._arrival_s, self._view.angle_deg(azimuth_deg), error_deg))

    def _score(self) -> None:
        """Holds each true source against the nearest bearing."""
        if self._arrival_s - self._truth_changed_s < _SETTLING_S:
            return
        found_deg = [mark.azimuth_deg for mark in self._view.frame.marks]
        for truth_deg in self._truth_deg:
            errors_deg = (abs(difference_deg(azimuth_deg, truth_deg)) for azimuth_deg in found_deg)
            self._squared_errors.append(
                (self._arrival_s, min(errors_deg, default=_MISSED_DEG) ** 2)
            )

    def _forget(self, now_s: float) -> None:
        for points in self.trails.values():
            while points and points[0].time_s < now_s - self.history_s:
                points.popleft()
        while self._squared_errors and self._squared_errors[0][0] < now_s - _ERROR_MEMORY_S:
            self._squared_errors.popleft()


def _as_seen_now(mark: Mark, then_deg: float | None, heading_deg: float | None) -> Mark:
    """An old bearing stays where it was on the ground while the array turns."""
    if heading_deg is None or then_deg is None:
        return mark
    azimuth_deg = compass_deg(mark.azimuth_deg - heading_deg + then_deg)
    return replace(mark, azimuth_deg=azimuth_deg, mirror_deg=None)
