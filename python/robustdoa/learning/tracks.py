"""The azimuth of each window, from a vehicle's reports or from a table of times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..angle_series import LONGEST_GAP_S, is_one_clock
from ..angles import compass_deg, difference_deg
from ..arguments import finite_number
from ..array import Array
from ..geodesy import DEGREE_M, Place, path
from ..station import require_position
from .sightings import Reals, Sightings, Signature, misfits, plane_waves
from .wiring import judge_wiring

#: The keys of `Station.report`, and `arrived_s`: when it came, by the samples' clock.
Report = Mapping[str, float]

#: The deviation of a bearing that the geometry alone has found, with room to spare.
UNKNOWN_BEARING_DEG = 10.0

# A course lags or leads the vehicle's axis in a turn by about this: the receiver's filter delays
# it, and an antenna ahead of the rear axle moves sideways. Two clocks add a radio's usual delay.
_LAG_S, _TWO_CLOCKS_LAG_S = 0.1, 0.3
# A place read from a map, or from a GPS receiver.
_PLACE_M = 5.0
# A transmitter of unknown place is taken to be no nearer than about this.
_RANGE_M = 2000.0
# For reports that state none. The size is learned, so only its changes matter.
_USUAL_SIGMA_DEG = 1.0


@dataclass(frozen=True)
class Transmitter:
    """Its place, or its true bearing if it is far away, or neither."""

    place: Place | None = None
    bearing_deg: float | None = None

    def __post_init__(self) -> None:
        if self.place is not None:
            require_position(*self.place)
        if self.bearing_deg is not None:
            finite_number("bearing_deg", self.bearing_deg)
            if self.place is not None:
                raise ValueError("give the transmitter's place or its bearing, not both")

    @property
    def is_unknown(self) -> bool:
        return self.place is None and self.bearing_deg is None

    def rough_azimuth_deg(self, report: Report) -> float | None:
        """At one report with a heading; None if a position is needed too."""
        if self.place is not None and "latitude_deg" not in report:
            return None
        return compass_deg(float(_toward(self, [report])[0][0]) - report["heading_deg"])


class Schedule(NamedTuple):
    """A table's rows, in order of time."""

    times_s: Reals
    azimuths_deg: Reals
    #: Until when each azimuth holds, if the table says.
    ends_s: Reals | None = None


class Labelled(NamedTuple):
    sightings: Sightings
    #: What the user should know of how they were labelled.
    notes: list[str]


class _Clock(NamedTuple):
    #: Each report's time by the samples' clock, and the deviation of their common lag.
    times_s: Reals
    lag_s: float
    notes: list[str]


def on_drive(
    signatures: Sequence[Signature],
    times_s: Reals,
    reports: Sequence[Report],
    transmitter: Transmitter,
    array: Array,
) -> Labelled:
    """An unknown transmitter is put due north. The first shared error is that of its bearing."""
    if sum("heading_deg" in report for report in reports) < 2:
        raise ValueError(
            "there are no headings; connect gpsd Source to the heading port, and drive, since a "
            "GPS receiver gives none at rest"
        )
    tries = (_by_clock(signatures, times_s, reports, transmitter, c) for c in _clocks(reports))
    found = [labelled for labelled in tries if len(labelled.sightings)]
    if not found:
        raise ValueError("no window with a signal lies between two headings; check their times")
    if len(found) == 1:
        return found[0]
    evidence = [judge_wiring(array, seen, transmitter.is_unknown).log_evidence for seen, _ in found]
    return found[np.argmax(evidence)]


def _by_clock(
    signatures: Sequence[Signature],
    times_s: Reals,
    reports: Sequence[Report],
    transmitter: Transmitter,
    clock: _Clock,
) -> Labelled:
    reported_s, lag_s, notes = clock
    order = np.argsort(reported_s, kind="stable")
    bearings_deg, shared_deg = _toward(transmitter, [reports[index] for index in order])
    # A compass and a GPS receiver report apart.
    headed = np.array(["heading_deg" in reports[index] for index in order])
    bearings_deg, shared_deg = bearings_deg[headed], shared_deg[headed]
    reported_s, reports = reported_s[order[headed]], [reports[index] for index in order[headed]]
    headings_deg, sigmas_deg = (
        np.array([report.get(key) or default for report in reports])
        for key, default in (("heading_deg", 0), ("heading_sigma_deg", _USUAL_SIGMA_DEG))
    )
    rows = np.column_stack([np.unwrap(bearings_deg - headings_deg, period=360), sigmas_deg])
    after = np.searchsorted(reported_s, times_s)
    is_between = np.r_[False, np.diff(reported_s) <= LONGEST_GAP_S, False][after]
    azimuths_deg, sigmas_deg, *shared = (
        np.interp(times_s, reported_s, column) for column in np.hstack([rows, shared_deg]).T
    )
    rates_deg_s = _rates_deg_s(times_s, reported_s, rows[:, 0])
    turns = rates_deg_s[is_between]
    if abs(turns.sum()) > np.abs(turns).sum() / 2:
        notes.append(
            f"the turns went mostly one way, so each 0.1 s by which the headings lag turns all "
            f"azimuths by {0.1 * abs(turns.mean()):.1f} degrees; circles both ways cancel that"
        )
    sightings = replace(
        Sightings.of(signatures, azimuths_deg),
        times_s=times_s,
        sigmas_deg=sigmas_deg,
        shared_deg=np.column_stack([*shared, lag_s * rates_deg_s]),
    )
    return Labelled(sightings[is_between], notes)


def on_schedule(
    signatures: Sequence[Signature], times_s: Reals, schedule: Schedule, positions_m: Reals
) -> Labelled:
    """Without ends, the signal tells whether an azimuth holds until the next or moves to it."""
    rows = np.searchsorted(schedule.times_s, times_s, side="right") - 1
    held = replace(
        Sightings.of(signatures, schedule.azimuths_deg[rows]),
        times_s=times_s,
        sigmas_deg=np.full(len(rows), _USUAL_SIGMA_DEG),
    )
    is_inside, notes = rows >= 0, []
    if schedule.ends_s is not None:
        sightings, is_inside = held, is_inside & (times_s <= schedule.ends_s[rows])
    else:
        unwrapped_deg = np.unwrap(schedule.azimuths_deg, period=360)
        moving = replace(
            held,
            azimuths_deg=np.interp(times_s, schedule.times_s, unwrapped_deg),
            shared_deg=_LAG_S * _rates_deg_s(times_s, schedule.times_s, unwrapped_deg)[:, None],
        )
        if _unrest(moving, rows, positions_m) < _unrest(held, rows, positions_m):
            sightings, is_inside = moving, is_inside & (times_s <= schedule.times_s[-1])
            notes.append("the azimuth was found to move evenly from each row to the next")
        else:
            sightings = held
            notes.append("each row's azimuth was found to hold until the next row")
    if not is_inside.any():
        raise ValueError(
            f"the table's times run from {schedule.times_s[0]:.12g} to {schedule.times_s[-1]:.12g} "
            f"s, and the signal's from {times_s.min():.12g} to {times_s.max():.12g} s; count "
            "seconds from the recording's start, or give dates with their time zone"
        )
    return Labelled(sightings[is_inside], notes)


def _unrest(sightings: Sightings, rows: NDArray[np.intp], positions_m: Reals) -> float:
    """How far the first half of each row's windows differs from the second, beyond geometry."""
    waves = plane_waves(positions_m, sightings.azimuths_deg, sightings.frequencies_hz)
    gains, total = sightings.vectors / waves, 0.0
    for row in np.unique(rows[rows >= 0]):
        own = gains[rows == row]
        if half := len(own) // 2:
            total += float(np.median(misfits(own[:half], own[-half:])))
    return total


def _rates_deg_s(times_s: Reals, knots_s: Reals, angles_deg: Reals) -> Reals:
    """Over two seconds, since the rate between two reports has their errors in it."""
    ends_s = np.clip([times_s - 1, times_s + 1], knots_s[0], knots_s[-1])
    before, after = np.interp(ends_s, knots_s, angles_deg)
    return (after - before) / np.maximum(ends_s[1] - ends_s[0], np.finfo(float).eps)


def _clocks(reports: Sequence[Report]) -> Iterator[_Clock]:
    """Reports that come far from their own time have another clock, or have passed a backlog."""
    arrived_s = np.array([report["arrived_s"] for report in reports])
    if not all("time" in report for report in reports):
        yield _Clock(arrived_s, _TWO_CLOCKS_LAG_S, ["the headings were timed by their arrival"])
        return
    own_s = np.array([report["time"] for report in reports])
    yield _Clock(own_s, _LAG_S, [])
    if not is_one_clock(trail_s := float(np.median(own_s - arrived_s))):
        note = "the samples and the GPS keep different clocks, which were matched by the arrivals"
        yield _Clock(own_s - trail_s, _TWO_CLOCKS_LAG_S, [note])


def _toward(transmitter: Transmitter, reports: Sequence[Report]) -> tuple[Reals, Reals]:
    """Its true bearing at each report, and the columns of that bearing's shared errors."""
    placed = [index for index, report in enumerate(reports) if "latitude_deg" in report]
    places = [(reports[i]["latitude_deg"], reports[i]["longitude_deg"]) for i in placed]
    every = np.arange(len(reports))
    if transmitter.place is not None:
        if not places:
            raise ValueError(
                "there are no positions, so give the transmitter's bearing, or nothing"
            )
        ways = [path(place, transmitter.place) for place in places]
        bearings_deg = np.unwrap([way.start_deg for way in ways], period=360)
        sigmas_deg = np.degrees([np.arctan2(_PLACE_M, way.length_m) for way in ways])
        return np.interp(every, placed, bearings_deg), np.interp(every, placed, sigmas_deg)[:, None]
    columns = [np.full(len(reports), UNKNOWN_BEARING_DEG * transmitter.is_unknown)]
    if places:  # parallax, as the vehicle moves north and east
        norths_deg, easts_deg = difference_deg(np.array(places), np.array(places[0])).T
        for moves_deg in (norths_deg, easts_deg * np.cos(np.radians(places[0][0]))):
            moves_m = DEGREE_M * np.interp(every, placed, moves_deg - moves_deg.mean())
            columns.append(np.degrees(moves_m / _RANGE_M))
    bearing_deg = compass_deg(transmitter.bearing_deg or 0.0)
    return np.full(len(reports), bearing_deg), np.column_stack(columns)
