"""Gathers what trackers say of each frequency over a whole drive."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..arguments import finite_number
from ..frequencies import ByFrequency
from ..geodesy import Place, to_space_m
from ..station import POSITION_KEYS, require_position, require_station_id
from .location import SMALLEST_SIGMA_DEG, Location, Search
from .places import MAX_PLACES, SAME_PLACE_M, Places
from .station_network import MAX_STATIONS, sighting_of
from .triangulation import NoFix, Sighting

_ADVICE = {
    "no_position": "The bearings have no position: the station needs a GPS receiver with a fix.",
    "no_heading": "The bearings have no heading: GPS gives one once the vehicle moves.",
    "heading_stale": "The heading is out of date: GPS gives one once the vehicle moves.",
    "no_bearings": "No bearing has been measured yet.",
    "one_place": "All bearings are from one place: drive on, best across them.",
    "inconsistent": "Too few bearings point at one place: drive on, to open or high ground.",
}


@dataclass(frozen=True)
class Finding:
    """A hunt at one moment."""

    hunt: int
    #: "ok" once `located`, or the reason for no location.
    status: str
    frequency_hz: float | None = None
    time: float | None = None
    bearings: int = 0
    sightings: list[Sighting] = field(default_factory=list)
    #: By station.
    routes: dict[str, list[Place]] = field(default_factory=dict)
    location: Location | None = None

    @property
    def name(self) -> str:
        return f"{self.frequency_hz / 1e6:.9g} MHz" if self.frequency_hz else "Unknown frequency"

    def located(self, search: Search) -> Finding:
        """This is the slow step."""
        if not self.sightings:
            return self
        try:
            return replace(self, status="ok", location=Location(self.sightings, search))
        except NoFix as refusal:
            return replace(self, status=str(refusal))

    def fields(self) -> dict[str, Any]:
        """Plain values, with absent ones left out."""
        fields = {
            **{key: getattr(self, key) for key in ("status", "hunt", "frequency_hz", "time")},
            **(self.location.fields() if self.location else {}),
            "advice": _ADVICE.get(self.status),
            "bearings": self.bearings,
            "places": len(self.sightings),
            "stations": len({each.station_id for each in self.sightings}),
        }
        return {key: value for key, value in fields.items() if value is not None}


class Hunt:
    """The bearings and the routes on one frequency."""

    def __init__(self, number: int) -> None:
        self.number = number
        #: Grows whenever there is something new to show.
        self.revision = 0
        self._latest = Finding(number, "no_bearings")
        self._places = Places()
        self._routes: dict[str, _Route] = {}

    def add(
        self, station_id: str, place: Place | None, content: Sighting | str, **when: Any
    ) -> None:
        if place and station_id not in self._routes:
            if len(self._routes) == MAX_STATIONS:
                raise ValueError(f"a hunt may have at most {MAX_STATIONS} stations")
            self._routes[station_id] = _Route()
        moved = place is not None and self._routes[station_id].add(place)
        heard = isinstance(content, Sighting)
        if isinstance(content, Sighting):
            self._places.add(content)
        status = content if content in _ADVICE else "no_bearings"
        self.revision += heard or moved or status != self._latest.status or not self.revision
        bearings = self._latest.bearings + heard
        self._latest = replace(self._latest, status=str(status), bearings=bearings, **when)

    def finding(self) -> Finding:
        """A copy of all that is known, not yet located."""
        routes = {name: route.places() for name, route in self._routes.items()}
        return replace(self._latest, sightings=self._places.sightings(), routes=routes)


class Hunts(ByFrequency[Hunt]):
    """A hunt on each frequency."""

    def __init__(self) -> None:
        numbers = itertools.count(1)
        super().__init__(lambda: Hunt(next(numbers)))

    def add(self, message: Mapping[str, Any]) -> None:
        """Takes a tracker's message. A malformed one raises ValueError or TypeError."""
        station_id = require_station_id(message.get("station_id", ""))
        keys = ("frequency_hz", "time")
        when = {key: finite_number(key, message[key]) for key in keys if key in message}
        # With no error bar, the errors' whole size is learned from the bearings.
        unstated = {"sigmas_deg": [0.0] * len(message.get("bearings_deg", ()))}
        content = sighting_of({**unstated, **message}, station_id, SMALLEST_SIGMA_DEG)
        place = None
        if content != "no_position":
            place = require_position(*(message[key] for key in POSITION_KEYS))
        self.of(message).add(station_id, place, content, **when)


class _Route:
    """Where a station has been, ever more coarsely as the way grows long."""

    def __init__(self) -> None:
        self._corners: list[Place] = []
        self._end: list[Place] = []
        self._step_m = SAME_PLACE_M

    def add(self, place: Place) -> bool:
        """Whether it has moved by a step."""
        if self._corners and math.dist(*map(to_space_m, (place, self._corners[-1]))) < self._step_m:
            self._end = [place]
            return False
        self._corners.append(place)
        self._end = []
        if len(self._corners) == MAX_PLACES:
            self._corners, self._end = self._corners[::2], [place]
            self._step_m *= 2
        return True

    def places(self) -> list[Place]:
        return self._corners + self._end
