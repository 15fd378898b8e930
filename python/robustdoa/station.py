"""Where an array stands and which way it faces."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .angles import compass_deg, difference_deg
from .arguments import finite_number, positive_number

POSITION_KEYS = ("latitude_deg", "longitude_deg")
#: The keys that `Station.report` reads.
NAVIGATION_KEYS = ("heading_deg", *POSITION_KEYS)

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


class Station:
    """A name, a position and a heading, each fixed, reported from time to time, or unknown.

    A fixed heading holds until one is reported. A reported one goes stale after
    `heading_timeout_s`, or never if that is None.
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
        self.set_position(latitude_deg, longitude_deg)
        self.set_heading_deg(heading_deg)

    def set_position(self, latitude_deg: float | None, longitude_deg: float | None) -> None:
        if (latitude_deg is None) != (longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        known = latitude_deg is not None
        self._position = require_position(latitude_deg, longitude_deg) if known else None

    def set_heading_deg(self, heading_deg: float | None) -> None:
        """A heading that never goes stale, or None for none."""
        if heading_deg is not None:
            heading_deg = compass_deg(finite_number("heading_deg", heading_deg))
        self.heading_deg = heading_deg
        self._reported_s: float | None = None
        self._stream_age_s: float | None = None
        self._turn_rates_deg_s = (0.0, 0.0)

    def report(self, fields: Mapping[str, Any], now_s: float) -> None:
        """Takes `heading_deg`, or `latitude_deg` and `longitude_deg`, or all three."""
        if not fields.keys() & NAVIGATION_KEYS:
            raise ValueError("it has no heading_deg, latitude_deg or longitude_deg")
        if "latitude_deg" in fields or "longitude_deg" in fields:
            self.set_position(fields.get("latitude_deg"), fields.get("longitude_deg"))
        if "heading_deg" not in fields:
            return
        heading_deg = compass_deg(finite_number("heading_deg", fields["heading_deg"]))
        if self.heading_deg is not None and self._reported_s is not None:
            # Reports come in bunches, so the time between two can be far too short to divide by.
            interval_s = max(now_s - self._reported_s, 1.0)
            rate_deg_s = difference_deg(heading_deg, self.heading_deg) / interval_s
            self._turn_rates_deg_s = (self._turn_rates_deg_s[1], rate_deg_s)
        self.heading_deg, self._reported_s, self._stream_age_s = heading_deg, now_s, None

    def advance(self, step_s: float) -> None:
        """Ages the heading by the samples' clock, which outruns the computer's in a replay."""
        self._stream_age_s = 0.0 if self._stream_age_s is None else self._stream_age_s + step_s

    def fields(self, now_s: float) -> dict[str, Any]:
        """What is known, as the keys of a `doa` message."""
        known: dict[str, Any] = {"station_id": self._id} if self._id else {}
        if self._position is not None:
            known["latitude_deg"], known["longitude_deg"] = self._position
        if self.heading_deg is not None:
            known |= {"heading_deg": self.heading_deg, "heading_stale": self._is_stale(now_s)}
        return known

    def _is_stale(self, now_s: float) -> bool:
        if self._reported_s is None:
            return False
        age_s = max(now_s - self._reported_s, self._stream_age_s or 0.0)
        earlier, later = self._turn_rates_deg_s
        turning_deg_s = min(abs(earlier), abs(later)) if earlier * later > 0 else 0.0
        return age_s > self._timeout_s or age_s * turning_deg_s > _STALE_TURN_DEG
