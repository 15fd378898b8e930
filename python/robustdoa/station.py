"""Where an array stands and which way it faces."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .angle_series import LONGEST_GAP_S, AngleSeries, Estimate
from .angles import compass_deg
from .arguments import finite_number, number_between, positive_number
from .clocks import Moment
from .geodesy import DEGREE_M

POSITION_KEYS = ("latitude_deg", "longitude_deg")
#: The keys that `Station.fields` may give.
STATION_KEYS = (
    *("station_id", *POSITION_KEYS, "position_sigma_m"),
    *("heading_deg", "heading_sigma_deg", "heading_stale"),
)
#: The keys that `Station.report` reads.
NAVIGATION_KEYS = ("heading_deg", "heading_sigma_deg", *POSITION_KEYS, "position_sigma_m", "time")

_LONGEST_ID = 200
# In a turn, a heading is stale once the vehicle has probably turned this much further.
_STALE_TURN_DEG = 5.0


def require_position(latitude_deg: Any, longitude_deg: Any) -> tuple[float, float]:
    """A latitude and a longitude, the latter in [-180, 180]."""
    latitude = finite_number("latitude_deg", latitude_deg)
    longitude = finite_number("longitude_deg", longitude_deg)
    if abs(latitude) > 90:
        raise ValueError(f"latitude_deg must be from -90 to 90, not {latitude}; are they swapped?")
    if not -180 <= longitude <= 360:
        raise ValueError(f"longitude_deg must be from -180 to 360, not {longitude}")
    return latitude, longitude - 360 if longitude > 180 else longitude


def require_station_id(station_id: Any) -> str:
    if not isinstance(station_id, str):
        raise TypeError(f"station_id must be text, not {station_id!r:.60}")
    if len(station_id) > _LONGEST_ID:
        raise ValueError(f"station_id must have at most {_LONGEST_ID} characters")
    return station_id


def checked_report(fields: Mapping[str, Any]) -> dict[str, float]:
    """Those of `NAVIGATION_KEYS` that it has. It must have a heading, a position or both."""
    position = _position_if_any(*map(fields.get, POSITION_KEYS))
    report = dict(zip(POSITION_KEYS, position or (), strict=False))
    if "heading_deg" in fields:
        report["heading_deg"] = compass_deg(finite_number("heading_deg", fields["heading_deg"]))
    if not report:
        raise ValueError("it has no heading_deg, latitude_deg or longitude_deg")
    if "time" in fields:
        report["time"] = finite_number("time", fields["time"])
    for key, highest in (("heading_sigma_deg", 180), ("position_sigma_m", 1e7)):
        if key in fields:
            report[key] = number_between(key, fields[key], 0, highest)
    return report


def with_heading_error(sigma_deg: float, station: Mapping[str, Any]) -> float:
    """The error bar of a true bearing, from its azimuth's and `Station.fields`."""
    return math.hypot(sigma_deg, station.get("heading_sigma_deg", 0.0))


class Station:
    """A name, a position and a heading, each fixed, reported from time to time, or unknown.

    What is fixed holds until it is reported. A reported heading goes stale after
    `heading_timeout_s`. With None, a station whose reports have ended is taken to be at rest.
    """

    def __init__(
        self,
        station_id: str = "",
        latitude_deg: float | None = None,
        longitude_deg: float | None = None,
        heading_deg: float | None = None,
        heading_timeout_s: float | None = 3.0,
    ) -> None:
        self._id = require_station_id(station_id)
        self._timeout_s = math.inf
        if heading_timeout_s is not None:
            self._timeout_s = positive_number("heading_timeout_s", heading_timeout_s)
        #: Counts the headings that have been reported.
        self.headings_reported = 0
        self.set_position(latitude_deg, longitude_deg)
        self.set_heading_deg(heading_deg)

    def set_position(self, latitude_deg: float | None, longitude_deg: float | None) -> None:
        self._fixed_position = _position_if_any(latitude_deg, longitude_deg)
        self._latitudes, self._longitudes = AngleSeries(), AngleSeries()

    def set_heading_deg(self, heading_deg: float | None) -> None:
        """A heading that never goes stale, or None for none."""
        if heading_deg is not None:
            heading_deg = compass_deg(finite_number("heading_deg", heading_deg))
        #: The latest.
        self.heading_deg = heading_deg
        self._headings = AngleSeries()

    def report(self, fields: Mapping[str, Any], now_s: float) -> None:
        """Takes a heading, a position or both, as of their `time` or else of `now_s`."""
        report = checked_report(fields)
        time_s = report.get("time", now_s)
        if "heading_deg" in report:
            self.heading_deg = report["heading_deg"]
            self._headings.add(self.heading_deg, report.get("heading_sigma_deg", 0), time_s, now_s)
            self.headings_reported += 1
        if "latitude_deg" in report:
            sigma_deg = report.get("position_sigma_m", 0) / DEGREE_M
            self._latitudes.add(report["latitude_deg"], sigma_deg, time_s, now_s)
            self._longitudes.add(report["longitude_deg"], 0.0, time_s, now_s)

    def heading_lead_s(self, moment: Moment) -> float:
        """How far a moment is past the latest heading, if another is to be expected."""
        return self._headings.lead_s(moment)

    def heading_age_s(self, now_s: float) -> float:
        """Since the latest report came."""
        return now_s - self._headings.arrived_s

    def fields(
        self, now_s: float, moment: Moment | None = None, silence_s: float = 0.0
    ) -> dict[str, Any]:
        """What is known of a moment, or of now, as the keys of a `doa` message.

        `silence_s` is the time since the last heading by the samples' clock, which outruns the
        computer's in a replay.
        """
        moment = moment or Moment(now_s, lag_s=0.0)
        known: dict[str, Any] = {"station_id": self._id} if self._id else {}
        if self._latitudes:
            known |= self._reported_position(moment)
        elif self._fixed_position is not None:
            known |= dict(zip(POSITION_KEYS, self._fixed_position, strict=True))
        if self._headings:
            known |= self._reported_heading(moment, max(silence_s, self.heading_age_s(now_s)))
        elif self.heading_deg is not None:
            known |= {"heading_deg": self.heading_deg, "heading_stale": False}
        return known

    def _reported_position(self, moment: Moment) -> dict[str, Any]:
        north, east = self._read(self._latitudes, moment), self._read(self._longitudes, moment)
        across_deg = east.motion_deg * math.cos(math.radians(north.angle_deg))
        return {
            "latitude_deg": min(max(north.angle_deg, -90.0), 90.0),
            "longitude_deg": math.remainder(east.angle_deg, 360),
            "position_sigma_m": DEGREE_M
            * math.hypot(north.stated_deg, north.motion_deg, across_deg),
        }

    def _reported_heading(self, moment: Moment, silence_s: float) -> dict[str, Any]:
        heading = self._read(self._headings, moment)
        too_old = max(heading.age_s, silence_s) > self._timeout_s
        stale = too_old or heading.motion_deg > _STALE_TURN_DEG
        known = {"heading_deg": compass_deg(heading.angle_deg), "heading_stale": stale}
        if not stale:
            known["heading_sigma_deg"] = math.hypot(heading.stated_deg, heading.motion_deg)
        return known

    def _read(self, series: AngleSeries, moment: Moment) -> Estimate:
        estimate = series.at(moment)
        at_rest = math.isinf(self._timeout_s) and estimate.age_s > LONGEST_GAP_S
        return estimate._replace(motion_deg=0.0) if at_rest else estimate


def _position_if_any(latitude_deg: Any, longitude_deg: Any) -> tuple[float, float] | None:
    if (latitude_deg is None) != (longitude_deg is None):
        raise ValueError("give both latitude_deg and longitude_deg, or neither")
    return None if latitude_deg is None else require_position(latitude_deg, longitude_deg)
