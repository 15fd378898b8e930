"""Follows the sources of successive `doa` messages, given as plain dictionaries."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from scipy.optimize import linear_sum_assignment

from ..angles import Sector, compass_deg, difference_deg
from ..arguments import finite_number, number_between, positive_number
from ..clocks import DISORDER_S, TIME_KEYS, Moment, WindowClock
from ..frequencies import FREQUENCY_KEYS, ByFrequency
from ..message_fields import require_doa
from ..readings import MAX_SOURCES, UNSTATED_SIGMA_DEG, azimuths_of
from ..station import Station, with_heading_error
from .kalman import NEAR_DEG, Bearing, Track

#: The lists whose entries a track keeps as they were last measured, in the order of `Bearing`.
KEPT_LISTS = {"powers_db": "power_db", "snrs_db": "snr_db", "bursts": "burst"}
#: The lists that only some arrays give, and that follow the tracks.
ANGLE_LISTS = ("mirrors_deg", "elevations_deg", "elevation_sigmas_deg")
#: The keys of a message that `Tracker.update` reads.
KEYS_READ = (
    *("status", "azimuths_deg", "sigmas_deg", "grid_deg", "elevation_is_signed"),
    *(*KEPT_LISTS, *ANGLE_LISTS, *TIME_KEYS, *FREQUENCY_KEYS),
)

_SMALLEST_SIGMA_DEG = 1e-6
_LONGEST_STEP_S = 10.0  # beyond the coasting time
_CROSSING_RATE_DEG_S = 1.0
_FORBIDDEN = 1e12


class Window(NamedTuple):
    """A message that has been checked and timed, but not yet tracked."""

    message: Mapping[str, Any]
    channel: Channel
    sector: Sector
    bearings: list[Bearing]
    moment: Moment
    #: Since the channel's last window.
    step_s: float


class Tracker:
    """Smooths bearings, names them, and carries them through silences, on each frequency apart.

    Args:
        station: Gives the heading, and the name and position to add to each message.
        coast_s: How long a track outlives its last bearing.
        acceleration_deg_s2: How much a bearing's rate typically changes in a second. Less
            smooths more.
        sample_rate_hz: Turns `offset` into time, for messages that have no `time`.
    """

    def __init__(
        self,
        station: Station | None = None,
        coast_s: float = 2.0,
        acceleration_deg_s2: float = 1.0,
        sample_rate_hz: float | None = None,
    ) -> None:
        self.station = station or Station()
        self.set_coast_s(coast_s)
        self.set_acceleration_deg_s2(acceleration_deg_s2)
        if sample_rate_hz is not None:
            sample_rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        ids = itertools.count(1)
        self._channels = ByFrequency(lambda: Channel(WindowClock(sample_rate_hz), ids))

    def set_coast_s(self, coast_s: float) -> None:
        self._coast_s = number_between("coast_s", coast_s, 0, 3600)

    def set_acceleration_deg_s2(self, acceleration_deg_s2: float) -> None:
        if positive_number("acceleration_deg_s2", acceleration_deg_s2) > 1e4:
            raise ValueError(f"acceleration_deg_s2 must be at most 1e4, not {acceleration_deg_s2}")
        self._acceleration_deg_s2 = float(acceleration_deg_s2)

    def update(self, message: Mapping[str, Any], now_s: float) -> dict[str, Any]:
        """The message with tracks in place of its sources. `now_s` is when it arrived.

        A malformed message raises ValueError and leaves the tracks as they were.
        """
        return self.track(self.receive(message, now_s), now_s)

    def receive(self, message: Mapping[str, Any], now_s: float) -> Window:
        """The first half of `update`, for a caller that waits for a heading before the second."""
        require_doa(message)
        for key in ("frequency_hz", "time"):
            finite_number(key, message.get(key, 0.0))
        channel = self._channels.of(message)
        sector = channel.sector_of(message)
        bearings = _usable_bearings(message, sector.blind_sigma_deg)
        return Window(message, channel, sector, bearings, *channel.clock.read(message, now_s))

    def track(self, window: Window, now_s: float) -> dict[str, Any]:
        """Takes each window once, in the order in which they were received."""
        channel = window.channel
        channel.advance(window.step_s, self._coast_s, self._acceleration_deg_s2)
        silence_s = channel.silence_s(self.station.headings_reported, window.step_s)
        station = self.station.fields(now_s, window.moment, silence_s)
        channel.follow_heading(station.get("heading_deg"))
        channel.assign(window.bearings, window.sector)
        channel.prune(self._coast_s)
        channel.elevation_is_signed = window.message.get(
            "elevation_is_signed", channel.elevation_is_signed
        )
        shown = channel.shown(self._coast_s > 0)
        fields = _rewritten(window.message, shown, station)
        return fields | _mirrors(shown) | _elevations(shown, channel.elevation_is_signed)


class Channel:
    """The clock and the tracks of one frequency."""

    def __init__(self, clock: WindowClock, ids: Iterator[int]) -> None:
        self.clock = clock
        self.elevation_is_signed = True
        self._ids = ids
        self._tracks: list[Track] = []
        self._sector = Sector()
        self._wraps = False
        self._heading_deg: float | None = None
        self._headings_seen, self._silence_s = -1, 0.0

    def sector_of(self, message: Mapping[str, Any]) -> Sector:
        if len(message.get("grid_deg", ())) > 1:
            return Sector.of_grid(message["grid_deg"])
        # With no grid to say so, a negative azimuth is the only sign of a line.
        azimuths_deg = message.get("azimuths_deg", ())
        candidates = (self._sector, Sector(-90, 180), Sector(), Sector(-180, 360))
        for sector in candidates:
            if all(map(sector.numbers, azimuths_deg)):
                return sector
        return self._sector

    def advance(self, step_s: float, coast_s: float, acceleration_deg_s2: float) -> None:
        if not -DISORDER_S <= step_s <= coast_s + _LONGEST_STEP_S:
            self._tracks.clear()  # a restart or a long gap
        for track in self._tracks:
            track.advance(max(step_s, 0.0), acceleration_deg_s2)

    def silence_s(self, headings_reported: int, step_s: float) -> float:
        """By the samples' clock, since the first window after the latest heading."""
        is_news = headings_reported != self._headings_seen
        self._headings_seen = headings_reported
        self._silence_s = 0.0 if is_news else self._silence_s + step_s
        return self._silence_s

    def follow_heading(self, heading_deg: float | None) -> None:
        earlier_deg, self._heading_deg = self._heading_deg, heading_deg
        if earlier_deg is not None and heading_deg is not None:
            for track in self._tracks:
                track.turn(difference_deg(heading_deg, earlier_deg))

    def assign(self, bearings: list[Bearing], sector: Sector) -> None:
        self._sector = sector
        # A line's azimuths are numbered as its sector is, but a ring's are always in [0, 360).
        self._wraps |= not all(sector.numbers(bearing.azimuth_deg) for bearing in bearings)
        owners = _likeliest_owners(bearings, self._tracks)
        missed = [track for track in self._tracks if track not in owners.values()]
        for track in missed:
            track.miss()
        for index, bearing in enumerate(bearings):
            if owner := owners.get(index):
                owner.update(bearing, _blur_deg(owner, missed))
            else:
                self._tracks.append(Track(next(self._ids), bearing))

    def prune(self, coast_s: float) -> None:
        alive = [track for track in self._tracks if track.unseen_s <= coast_s]
        if len(alive) > MAX_SOURCES:
            alive.sort(key=lambda track: (track.coasting and not track.confirmed, track.unseen_s))
        self._tracks = alive[:MAX_SOURCES]

    def shown(self, coasts: bool) -> dict[Track, float]:
        """The tracks to tell of and their azimuths: steady sources first, then by strength."""
        shown = [
            track
            for track in self._tracks
            if not track.coasting or (coasts and self._is_predictable(track))
        ]
        shown.sort(
            key=lambda track: (
                bool(track.latest.burst),
                -(track.latest.power_db or 0.0),
                track.coasting,
            )
        )
        return {track: self._numbered_deg(track.azimuth_deg) for track in shown}

    def _is_predictable(self, track: Track) -> bool:
        return (
            track.confirmed
            and self._sector.holds(track.azimuth_deg)
            and track.sigma_deg < self._sector.blind_sigma_deg
        )

    def _numbered_deg(self, azimuth_deg: float) -> float:
        azimuth_deg = self._sector.nearest_deg(azimuth_deg)
        return compass_deg(azimuth_deg) if self._wraps else azimuth_deg


def _rewritten(
    message: Mapping[str, Any], shown: dict[Track, float], station: Mapping[str, Any]
) -> dict[str, Any]:
    status = message.get("status", "ok")
    fields = {
        **message,
        **station,
        "window_status": status,
        "status": "ok" if shown else "no_signal" if status == "ok" else status,
        "azimuths_deg": list(shown.values()),
        "sigmas_deg": [with_heading_error(track.sigma_deg, station) for track in shown],
        "track_ids": [track.id for track in shown],
        "coasting": [track.coasting for track in shown],
    }
    for key, name in KEPT_LISTS.items():
        fields[key] = [getattr(track.latest, name) for track in shown]
        if None in fields[key]:
            del fields[key]
    for key in ("bearings_deg", *ANGLE_LISTS):
        fields.pop(key, None)
    if "heading_deg" in station:
        fields["bearings_deg"] = [compass_deg(station["heading_deg"] + az) for az in shown.values()]
    return fields


def _mirrors(shown: dict[Track, float]) -> dict[str, Any]:
    """A mirror image moves as far as its source does, the other way."""
    mirrors_deg = [
        compass_deg(track.latest.mirror_deg + track.latest.azimuth_deg - azimuth_deg)
        for track, azimuth_deg in shown.items()
        if track.latest.mirror_deg is not None
    ]
    return {"mirrors_deg": mirrors_deg} if 0 < len(mirrors_deg) == len(shown) else {}


def _elevations(shown: dict[Track, float], is_signed: bool) -> dict[str, Any]:
    filters = [track.elevation for track in shown if track.elevation]
    if not 0 < len(filters) == len(shown):
        return {}
    lowest_deg = -90.0 if is_signed else 0.0
    return {
        "elevations_deg": [min(max(each.azimuth_deg, lowest_deg), 90.0) for each in filters],
        "elevation_sigmas_deg": [each.sigma_deg for each in filters],
        "elevation_is_signed": is_signed,
    }


def _usable_elevations(message: Mapping[str, Any], count: int) -> list[Bearing | None]:
    return [
        Bearing(elevation_deg, max(sigma_deg, _SMALLEST_SIGMA_DEG))
        if abs(elevation_deg) <= 90 and 0 <= sigma_deg <= 180
        else None
        for elevation_deg, sigma_deg in zip(
            message.get("elevations_deg", [math.nan] * count),
            message.get("elevation_sigmas_deg", [UNSTATED_SIGMA_DEG] * count),
            strict=True,
        )
    ]


def _usable_bearings(message: Mapping[str, Any], blind_sigma_deg: float) -> list[Bearing]:
    """The message's sources, less blind guesses and those that are not numbers."""
    azimuths_deg = azimuths_of(message)
    if not (count := len(azimuths_deg)):
        return []
    sources = zip(
        azimuths_deg,
        message.get("sigmas_deg", [UNSTATED_SIGMA_DEG] * count),
        *(message.get(key, [None] * count) for key in (*KEPT_LISTS, "mirrors_deg")),
        _usable_elevations(message, count),
        strict=True,
    )
    return [
        Bearing(azimuth_deg, max(sigma_deg, _SMALLEST_SIGMA_DEG), power_db, *others)
        for azimuth_deg, sigma_deg, power_db, *others in sources
        if abs(azimuth_deg) <= 720
        and 0 <= sigma_deg < blind_sigma_deg
        and math.isfinite(power_db or 0.0)
    ]


def _likeliest_owners(bearings: list[Bearing], tracks: list[Track]) -> dict[int, Track]:
    """The track, if any, for each bearing's index: the one-to-one pairing of least total cost."""
    if not bearings or not tracks:
        return {}
    costs = [[track.cost(bearing) for track in tracks] for bearing in bearings]
    # The solver refuses a row of infinities, so a forbidden pair only costs more than any other.
    bounded = [[_FORBIDDEN if math.isinf(c) else min(c, 1e9) for c in row] for row in costs]
    pairs = zip(*linear_sum_assignment(bounded), strict=True)
    return {row: tracks[column] for row, column in pairs if math.isfinite(costs[row][column])}


def _blur_deg(owner: Track, missed: list[Track]) -> float:
    """How far to distrust a bearing that may be a blend of two sources as they cross.

    The blend's error lasts, so a second of windows is given the weight of one.
    """
    crossing = any(
        other.confirmed
        and abs(difference_deg(other.azimuth_deg, owner.azimuth_deg)) < NEAR_DEG
        and abs(other.rate_deg_s - owner.rate_deg_s) > _CROSSING_RATE_DEG_S
        for other in missed
    )
    if not (crossing and owner.confirmed):
        return 0.0
    return NEAR_DEG / math.sqrt(min(max(owner.unseen_s, 1e-4), 1.0))
