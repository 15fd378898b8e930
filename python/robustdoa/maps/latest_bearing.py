"""What a station tells a map at any moment, given the `doa` messages so far."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..arguments import finite_number, positive_number
from ..clocks import TIME_KEYS, Moment, WindowClock
from ..frequencies import FREQUENCY_KEYS, ByFrequency
from ..message_fields import is_date, require_doa
from ..readings import Reading, readings_of, sector_of, why_no_bearing
from ..station import STATION_KEYS, Station, with_heading_error

#: The keys of a message that `Board.post` reads.
KEYS_READ = (
    *("status", "azimuths_deg", "sigmas_deg", "powers_db", "snrs_db", "coasting"),
    *("grid_deg", "spectrum_db", *TIME_KEYS, *FREQUENCY_KEYS, *STATION_KEYS),
)

# A frequency whose messages trail another's by this much has probably been tuned away from.
_LEFT_BEHIND_S = 1.0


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
    #: When its window was.
    moment: Moment | None = None

    def without_bearing(self, status: str) -> Bulletin:
        return replace(self, status=status, readings=(), fields={})


@dataclass
class _Channel:
    clock: WindowClock
    latest: Bulletin
    last_bearing: Bulletin
    latest_s: float = -math.inf
    last_bearing_s: float = -math.inf


class Board:
    """Keeps each frequency's latest bearing for as long as a map may draw it.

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
        self._waiting = waiting = Bulletin("waiting", time.time())
        self._channels = ByFrequency(lambda: _Channel(WindowClock(), waiting, waiting))

    def post(self, fields: Mapping[str, Any], now_s: float) -> None:
        """Takes a message. A malformed one raises ValueError, and changes nothing."""
        require_doa(fields)
        readings, station = readings_of(fields), _station_of(fields)
        sector_deg, frequency_hz = sector_of(fields).width_deg, fields.get("frequency_hz", math.nan)
        if not 0 <= frequency_hz < 1e15:
            frequency_hz = next((each.latest.frequency_hz for each in self._channels), 0.0)
        channel = self._channels.of({**fields, "frequency_hz": frequency_hz})
        latest = replace(
            channel.latest,
            frequency_hz=frequency_hz,
            sector_deg=sector_deg,
            station=station,
            moment=channel.clock.read(fields, now_s)[0],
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
            channel.last_bearing, channel.last_bearing_s = self._placed(latest, now_s), now_s
        channel.latest, channel.latest_s = latest, now_s

    def bulletins(self, now_s: float) -> list[Bulletin]:
        """Of each frequency that has a bearing, strongest first; or else one that says why not."""
        channels = list(self._channels)
        if not channels:
            return [self._placed(self._waiting, now_s)]
        current = [(self._current(channel, now_s), channel.latest_s) for channel in channels]
        recent_s = channels[0].latest_s - _LEFT_BEHIND_S
        found = [(each, heard_s < recent_s) for each, heard_s in current if each.status == "ok"]
        found.sort(key=lambda pair: (pair[1], -(pair[0].readings[0].power_db or 0.0)))
        return [bulletin for bulletin, _ in found] or [current[0][0]]

    def bulletin(self, now_s: float) -> Bulletin:
        """For a map that takes only one."""
        return self.bulletins(now_s)[0]

    def _current(self, channel: _Channel, now_s: float) -> Bulletin:
        if channel.latest.status != "ok" and now_s - channel.last_bearing_s < self._hold_s:
            return channel.last_bearing
        if now_s - channel.latest_s > self._max_age_s:
            return self._placed(channel.latest.without_bearing("stale"), now_s)
        return self._placed(channel.latest, now_s)

    def _placed(self, bulletin: Bulletin, now_s: float) -> Bulletin:
        own = self.station.fields(now_s, bulletin.moment if bulletin.readings else None)
        station = own | dict(bulletin.station)
        if "station_id" in own:
            station["station_id"] = own["station_id"]
        readings = bulletin.readings
        if "heading_deg" not in bulletin.station:  # a tracker has allowed for its own heading
            readings = tuple(
                each._replace(sigma_deg=with_heading_error(each.sigma_deg, own))
                for each in readings
            )
        bulletin = replace(bulletin, station=station, readings=readings)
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
