"""What a station tells a map at any moment, given the `doa` messages so far."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..arguments import finite_number, positive_number
from ..message_fields import is_date, require_doa
from ..readings import Reading, readings_of, sector_of, why_no_bearing
from ..station import Station

#: The keys of a message that `Board.post` reads.
KEYS_READ = (
    *("status", "azimuths_deg", "sigmas_deg", "powers_db", "snrs_db", "coasting"),
    *("time", "frequency_hz", "grid_deg", "spectrum_db"),
    *("station_id", "latitude_deg", "longitude_deg", "heading_deg", "heading_stale"),
)


@dataclass(frozen=True)
class Bulletin:
    #: "ok", or why there is no bearing to draw.
    status: str
    #: Of the last bearing, so that a map which goes by time finds nothing new without one.
    time: float
    #: Of the last bearing.
    azimuth_deg: float = 0.0
    frequency_hz: float = 0.0
    #: The width of the estimator's sector.
    sector_deg: float = 360.0
    #: As `Station.fields` gives them.
    station: Mapping[str, Any] = field(default_factory=dict)
    #: The measured sources, strongest first; none unless the status is "ok".
    readings: tuple[Reading, ...] = ()
    #: The message that they came in.
    fields: Mapping[str, Any] = field(default_factory=dict)

    def without_bearing(self, status: str) -> Bulletin:
        return replace(self, status=status, readings=(), fields={})


class Board:
    """Keeps the latest bearing for as long as a map may draw it.

    Args:
        station: Gives the name, and the position and heading that messages do not.
        max_age_s: How long a bearing stands if no message follows it.
        hold_s: How long it stands although messages with no bearing follow it.
    """

    def __init__(self, station: Station, max_age_s: float = 5.0, hold_s: float = 0.0) -> None:
        self.station = station
        self._max_age_s = positive_number("max_age_s", max_age_s)
        if not 0 <= finite_number("hold_s", hold_s) <= max_age_s:
            raise ValueError(f"hold_s must be from 0 to max_age_s, not {hold_s}")
        self._hold_s = hold_s
        self._latest = self._last_bearing = Bulletin("waiting", time.time())
        self._latest_s: float | None = None
        self._last_bearing_s = -math.inf

    def post(self, fields: Mapping[str, Any], now_s: float) -> None:
        """Takes a message. A malformed one raises ValueError, and changes nothing."""
        require_doa(fields)
        readings = readings_of(fields)
        frequency_hz = fields.get("frequency_hz", math.nan)
        latest = replace(
            self._latest,
            frequency_hz=frequency_hz if 0 <= frequency_hz < 1e15 else self._latest.frequency_hz,
            sector_deg=sector_of(fields).width_deg,
            station=_station_of(fields),
        )
        if reason := why_no_bearing(fields, readings):
            latest = latest.without_bearing(reason)
        else:
            latest = replace(
                latest,
                status="ok",
                time=fields["time"] if is_date(fields.get("time", 0)) else time.time(),
                azimuth_deg=readings[0].azimuth_deg,
                readings=tuple(reading for reading in readings if not reading.doubt),
                fields=fields,
            )
            self._last_bearing, self._last_bearing_s = self._placed(latest, now_s), now_s
        self._latest, self._latest_s = latest, now_s

    def bulletin(self, now_s: float) -> Bulletin:
        if self._latest.status != "ok" and now_s - self._last_bearing_s < self._hold_s:
            return self._last_bearing  # with the heading of its own moment
        if self._latest_s is not None and now_s - self._latest_s > self._max_age_s:
            return self._placed(self._latest.without_bearing("stale"), now_s)
        return self._placed(self._latest, now_s)

    def _placed(self, bulletin: Bulletin, now_s: float) -> Bulletin:
        own = self.station.fields(now_s)
        station = own | dict(bulletin.station)
        if "station_id" in own:
            station["station_id"] = own["station_id"]
        bulletin = replace(bulletin, station=station)
        if bulletin.status == "ok" and "heading_deg" not in station:
            return bulletin.without_bearing("no_heading")
        if bulletin.status == "ok" and station["heading_stale"]:
            return bulletin.without_bearing("heading_stale")
        return bulletin


def _station_of(fields: Mapping[str, Any]) -> dict[str, Any]:
    """What a Bearing Tracker added to a message, checked as a station's own values are."""
    place = (fields.get(key) for key in ("latitude_deg", "longitude_deg", "heading_deg"))
    known = Station(fields.get("station_id", ""), *place).fields(0.0)
    return known | {"heading_stale": True} if fields.get("heading_stale") else known
