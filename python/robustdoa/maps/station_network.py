"""Keeps each station's latest bearing on each frequency, and decides which may be crossed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arguments import finite_number, number_between, positive_number
from ..frequencies import FREQUENCY_KEYS, ByFrequency
from ..station import require_station_id
from .triangulation import CONFIDENCE, Fix, NoFix, Sighting, triangulate

#: The keys of a message that `Network.add` reads.
KEYS_READ = (
    *("station_id", "latitude_deg", "longitude_deg", "position_sigma_m", "time", "status"),
    *("bearings_deg", "sigmas_deg", "coasting", "heading_stale", *FREQUENCY_KEYS),
)
MAX_STATIONS = 64

_WIDEST_SIGMA_DEG = 30.0


@dataclass(frozen=True)
class Outcome:
    """A fix, or the reason for none."""

    status: str
    fix: Fix | None
    #: Why each station that is not in use was left out, by its id.
    left_out: dict[str, str]
    frequency_hz: float | None = None
    time: float | None = None

    def fields(self) -> dict[str, Any]:
        """Plain values, with absent ones left out."""
        fields = {"status": self.status, "frequency_hz": self.frequency_hz, "time": self.time}
        if self.fix:
            place = {key: value for key, value in vars(self.fix).items() if key != "sightings"}
            fields |= place | {"confidence": CONFIDENCE, "stations": len(self.fix.sightings)}
        return {key: value for key, value in fields.items() if value is not None}


@dataclass(frozen=True)
class _Report:
    arrived_s: float
    frequency_hz: float | None
    time: float | None
    #: A bearing, or the reason for none.
    content: Sighting | str


@dataclass
class _Listener:
    """One station on one frequency."""

    latest: _Report
    last_bearing: _Report | None = None


class Network:
    """The stations that one centre hears.

    Args:
        max_age_s: How long a bearing counts after it arrives, and how far apart the `time` of
            bearings may be.
        min_crossing_deg: Some two bearings must cross at this angle or more.
        max_range_m: How far from a station a transmitter can be.
        extra_sigma_deg: Errors that the stations cannot see, such as their headings'.
        compare_times: False for stations whose clocks do not agree.
        hold_s: How long a bearing counts although messages with none follow it. Stations' frames
            arrive at different times, so they tell of the same pulse one after the other.
    """

    def __init__(
        self,
        max_age_s: float = 5.0,
        min_crossing_deg: float = 10.0,
        max_range_m: float = 500e3,
        extra_sigma_deg: float = 0.0,
        compare_times: bool = True,
        hold_s: float = 2.0,
    ) -> None:
        self._max_age_s = positive_number("max_age_s", max_age_s)
        self._min_crossing_deg = number_between("min_crossing_deg", min_crossing_deg, 0, 90)
        self._max_range_m = number_between("max_range_m", max_range_m, 1, 5e6)
        self._extra_sigma_deg = number_between(
            "extra_sigma_deg", extra_sigma_deg, 0, _WIDEST_SIGMA_DEG
        )
        self._compare_times = compare_times
        self._hold_s = min(number_between("hold_s", hold_s, 0, math.inf), max_age_s)
        self._channels: ByFrequency[dict[str, _Listener]] = ByFrequency(dict)
        #: When each station's latest message came.
        self._heard_s: dict[str, float] = {}

    def add(self, message: Mapping[str, Any], now_s: float) -> bool:
        """Takes a tracker's message, and says whether its station has just gained a bearing.

        A malformed message raises ValueError or TypeError, and changes nothing.
        """
        if not (station_id := require_station_id(message.get("station_id", ""))):
            raise ValueError("it has no station_id; give each station's Bearing Tracker a name")
        frequency_hz, time = (
            finite_number(key, message[key]) if key in message else None
            for key in ("frequency_hz", "time")
        )
        content = sighting_of(message, station_id, self._extra_sigma_deg)
        report = _Report(now_s, frequency_hz, time, content)
        if station_id not in self._heard_s and len(self._heard_s) == MAX_STATIONS:
            self._make_room(now_s)
        self._heard_s[station_id] = now_s
        listeners = self._channels.of(message)
        listener = listeners.get(station_id)
        had_none = listener is None or bool(self._fault(self._standing(listener, now_s), now_s))
        listener = listeners.setdefault(station_id, _Listener(report))
        listener.latest = report
        if not isinstance(report.content, Sighting):
            return False
        listener.last_bearing = report
        return had_none

    def outcomes(self, now_s: float) -> list[Outcome]:
        """The fix on each frequency that has one, most stations first; or else why none has."""
        ranked = sorted(
            (self._cross(listeners, now_s) for listeners in self._channels),
            key=lambda outcome: (len(outcome.left_out), -(outcome.time or 0.0)),
        )
        fixes = [outcome for outcome in ranked if outcome.fix]
        return fixes or ranked[:1] or [Outcome("too_few_stations", None, {})]

    def locate(self, now_s: float) -> Outcome:
        """The first of `outcomes`."""
        return self.outcomes(now_s)[0]

    def _cross(self, listeners: Mapping[str, _Listener], now_s: float) -> Outcome:
        """Crosses the largest group of one frequency's bearings that are of one moment."""
        reports = {name: self._standing(listener, now_s) for name, listener in listeners.items()}
        faults = {
            name: "stale" if now_s - heard_s > self._max_age_s else "other_frequency"
            for name, heard_s in self._heard_s.items()
        }
        faults |= {name: self._fault(report, now_s) for name, report in reports.items()}
        usable = {name: report for name, report in reports.items() if not faults[name]}
        if not usable:
            return Outcome("too_few_stations", None, faults)
        # Of equal groups, the one with the latest time: the others' bearings are the stale ones.
        anchor = max(
            usable.values(),
            key=lambda one: (
                sum(not self._mismatch(one, other) for other in usable.values()),
                one.time or 0.0,
            ),
        )
        faults |= {name: self._mismatch(anchor, report) for name, report in usable.items()}
        contents = [report.content for name, report in usable.items() if not faults[name]]
        sightings = [content for content in contents if isinstance(content, Sighting)]
        try:
            status, fix = "ok", triangulate(sightings, self._min_crossing_deg, self._max_range_m)
            faults |= {each.station_id: "outlier" for each in {*sightings} - {*fix.sightings}}
        except NoFix as refusal:
            status, fix = str(refusal), None
        left_out = {name: fault for name, fault in faults.items() if fault}
        return Outcome(status, fix, left_out, anchor.frequency_hz, anchor.time)

    def _standing(self, listener: _Listener, now_s: float) -> _Report:
        held = listener.last_bearing
        return held if held and now_s - held.arrived_s < self._hold_s else listener.latest

    def _fault(self, report: _Report, now_s: float) -> str:
        if now_s - report.arrived_s > self._max_age_s:
            return "stale"
        return report.content if isinstance(report.content, str) else ""

    def _mismatch(self, anchor: _Report, other: _Report) -> str:
        if not self._compare_times or other.time is None:
            return ""
        # One-sided, so that no two of a group are further apart than the limit.
        if anchor.time is None or not 0 <= anchor.time - other.time <= self._max_age_s:
            return "other_time"
        return ""

    def _make_room(self, now_s: float) -> None:
        oldest = min(self._heard_s, key=self._heard_s.__getitem__)
        if now_s - self._heard_s[oldest] <= self._max_age_s:
            raise ValueError(f"there may be at most {MAX_STATIONS} stations at a time")
        del self._heard_s[oldest]
        for listeners in self._channels:
            listeners.pop(oldest, None)


def sighting_of(
    message: Mapping[str, Any], station_id: str, extra_sigma_deg: float
) -> Sighting | str:
    """A tracker's strongest source, or why it is of no use. The next may be another transmitter."""
    if "latitude_deg" not in message or "longitude_deg" not in message:
        return "no_position"
    if "bearings_deg" not in message:
        return "no_heading"
    bearings_deg, sigmas_deg = message["bearings_deg"], message.get("sigmas_deg", ())
    coasting = message.get("coasting", [False] * len(bearings_deg))
    if not len(bearings_deg) == len(sigmas_deg) == len(coasting):
        raise ValueError("bearings_deg, sigmas_deg and coasting must have the same length")
    if message.get("status", "ok") != "ok" or not len(bearings_deg):
        return "no_signal"
    if message.get("heading_stale"):
        return "heading_stale"
    if coasting[0]:
        return "coasting"
    if not 0 <= sigmas_deg[0] <= _WIDEST_SIGMA_DEG:
        return "uncertain"
    sigma_deg = math.hypot(sigmas_deg[0], extra_sigma_deg)
    place = message["latitude_deg"], message["longitude_deg"]
    shift_m = message.get("position_sigma_m", 0.0)
    return Sighting(*place, bearings_deg[0], sigma_deg, station_id, shift_m)
