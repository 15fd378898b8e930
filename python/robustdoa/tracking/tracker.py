"""Follows the sources of successive `doa` messages, given as plain dictionaries."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

from scipy.optimize import linear_sum_assignment

from ..angles import Sector, compass_deg, difference_deg
from ..arguments import finite_number, number_between, positive_number
from ..message_fields import require_doa
from ..readings import MAX_SOURCES, SAME_FREQUENCY_HZ, UNSTATED_SIGMA_DEG, azimuths_of
from ..station import Station
from .kalman import NEAR_DEG, Bearing, Track

#: The keys of a message that `Tracker.update` reads.
KEYS_READ = (
    *("status", "azimuths_deg", "sigmas_deg", "powers_db", "snrs_db"),
    *("time", "offset", "frequency_hz", "grid_deg"),
)

_SMALLEST_SIGMA_DEG = 1e-6
_CLOCK_JITTER_S = 0.1
_LONGEST_STEP_S = 10.0  # beyond the coasting time
_CROSSING_RATE_DEG_S = 1.0
_FORBIDDEN = 1e12


class Tracker:
    """Smooths bearings, names them, and carries them through silences.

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
        self._sample_rate_hz = sample_rate_hz
        self._tracks: list[Track] = []
        self._ids = itertools.count(1)
        self._sector = Sector()
        self._wraps = False
        self._clocks_s: tuple[float | None, ...] = (None, None, None)
        self._heading_deg: float | None = None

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
        require_doa(message)
        frequency_hz = finite_number("frequency_hz", message.get("frequency_hz", 0.0))
        sector = self._sector_of(message)
        bearings = _usable_bearings(message, sector.blind_sigma_deg)
        self._advance(self._step_s(message, now_s))
        self._sector = sector
        # A line's azimuths are numbered as its sector is, but a ring's are always in [0, 360).
        self._wraps |= not all(sector.numbers(bearing.azimuth_deg) for bearing in bearings)
        self._follow_heading()
        self._assign(bearings, frequency_hz)
        self._prune()
        return self._rewrite(message, self._tuned_to(frequency_hz), now_s)

    def _sector_of(self, message: Mapping[str, Any]) -> Sector:
        if len(message.get("grid_deg", ())) > 1:
            return Sector.of_grid(message["grid_deg"])
        # With no grid to say so, a negative azimuth is the only sign of a line.
        azimuths_deg = message.get("azimuths_deg", ())
        candidates = (self._sector, Sector(-90, 180), Sector(), Sector(-180, 360))
        for sector in candidates:
            if all(map(sector.numbers, azimuths_deg)):
                return sector
        return self._sector

    def _step_s(self, message: Mapping[str, Any], now_s: float) -> float:
        """The time since the last message, by the best clock that both have."""
        time_s = finite_number("time", message["time"]) if "time" in message else None
        counted_s = None
        if "offset" in message and self._sample_rate_hz:
            counted_s = message["offset"] / self._sample_rate_hz
        earlier, self._clocks_s = self._clocks_s, (time_s, counted_s, now_s)
        for then, now in zip(earlier, self._clocks_s, strict=True):
            if then is not None and now is not None:
                return now - then
        return 0.0

    def _advance(self, step_s: float) -> None:
        if not -_CLOCK_JITTER_S <= step_s <= self._coast_s + _LONGEST_STEP_S:
            self._tracks.clear()  # a restart or a long gap
        step_s = max(step_s, 0.0)
        self.station.advance(step_s)
        for track in self._tracks:
            track.advance(step_s, self._acceleration_deg_s2)

    def _follow_heading(self) -> None:
        earlier_deg, self._heading_deg = self._heading_deg, self.station.heading_deg
        if earlier_deg is not None and self._heading_deg is not None:
            for track in self._tracks:
                track.turn(difference_deg(self._heading_deg, earlier_deg))

    def _tuned_to(self, frequency_hz: float) -> list[Track]:
        """Tracks on other frequencies wait unseen, so that a scanning receiver finds them again."""
        return [
            track
            for track in self._tracks
            if abs(track.frequency_hz - frequency_hz) <= SAME_FREQUENCY_HZ
        ]

    def _assign(self, bearings: list[Bearing], frequency_hz: float) -> None:
        tracks = self._tuned_to(frequency_hz)
        owners = _likeliest_owners(bearings, tracks)
        missed = [track for track in tracks if track not in owners.values()]
        for track in missed:
            track.miss()
        for index, bearing in enumerate(bearings):
            if owner := owners.get(index):
                owner.update(bearing, _blur_deg(owner, missed))
                owner.frequency_hz = frequency_hz
            else:
                self._tracks.append(Track(next(self._ids), bearing, frequency_hz))

    def _prune(self) -> None:
        alive = [track for track in self._tracks if track.unseen_s <= self._coast_s]
        if len(alive) > MAX_SOURCES:
            alive.sort(key=lambda track: (track.coasting and not track.confirmed, track.unseen_s))
        self._tracks = alive[:MAX_SOURCES]

    def _rewrite(
        self, message: Mapping[str, Any], tracks: list[Track], now_s: float
    ) -> dict[str, Any]:
        shown = [track for track in tracks if self._is_shown(track)]
        shown.sort(key=lambda track: (-(track.latest.power_db or 0.0), track.coasting))
        azimuths_deg = [self._sector.nearest_deg(track.azimuth_deg) for track in shown]
        if self._wraps:
            azimuths_deg = [compass_deg(azimuth_deg) for azimuth_deg in azimuths_deg]
        status = message.get("status", "ok")
        fields = {
            **message,
            **self.station.fields(now_s),
            "window_status": status,
            "status": "ok" if shown else "no_signal" if status == "ok" else status,
            "azimuths_deg": azimuths_deg,
            "sigmas_deg": [track.sigma_deg for track in shown],
            "powers_db": [track.latest.power_db for track in shown],
            "snrs_db": [track.latest.snr_db for track in shown],
            "track_ids": [track.id for track in shown],
            "coasting": [track.coasting for track in shown],
        }
        for key in ("powers_db", "snrs_db"):
            if None in fields[key]:
                del fields[key]
        fields.pop("bearings_deg", None)
        if self._heading_deg is not None:
            fields["bearings_deg"] = [compass_deg(self._heading_deg + az) for az in azimuths_deg]
        return fields

    def _is_shown(self, track: Track) -> bool:
        return not track.coasting or (
            track.confirmed
            and self._coast_s > 0
            and self._sector.holds(track.azimuth_deg)
            and track.sigma_deg < self._sector.blind_sigma_deg
        )


def _usable_bearings(message: Mapping[str, Any], blind_sigma_deg: float) -> list[Bearing]:
    """The message's sources, less blind guesses and those that are not numbers."""
    azimuths_deg = azimuths_of(message)
    if not (count := len(azimuths_deg)):
        return []
    sources = zip(
        azimuths_deg,
        message.get("sigmas_deg", [UNSTATED_SIGMA_DEG] * count),
        message.get("powers_db", [None] * count),
        message.get("snrs_db", [None] * count),
        strict=True,
    )
    return [
        Bearing(azimuth_deg, max(sigma_deg, _SMALLEST_SIGMA_DEG), power_db, snr_db)
        for azimuth_deg, sigma_deg, power_db, snr_db in sources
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
