"""Keeps one bearing for each place that a station has been, in bounded memory."""

from __future__ import annotations

import heapq

import numpy as np

from ..angles import compass_deg, difference_deg
from ..geodesy import from_space, to_space_m
from .triangulation import Sighting

MAX_PLACES = 512
#: Positions this close are one place: three deviations of a GPS receiver's wander.
SAME_PLACE_M = 15.0

# Bearings at one place that are further apart than this are of different paths, and not averaged.
_SAME_PATH_DEG = 15.0
# So many bearings of another path take a place over, however long the first was heard.
_MOST_VOTES = 64
_PLACE = np.dtype(
    [
        ("point_m", float, 3),
        *((name, float) for name in ("bearing_deg", "sigma_deg", "position_sigma_m")),
        *((name, int) for name in ("votes", "station")),
    ]
)


class Places:
    """Errors follow the place, so standing still or coming back refines a bearing and adds none."""

    def __init__(self) -> None:
        self._places = np.empty(0, _PLACE)
        self._stations: dict[str, int] = {}

    def add(self, sighting: Sighting) -> None:
        station = self._stations.setdefault(sighting.station_id, len(self._stations))
        point_m = to_space_m(sighting.place)
        errors = sighting.sigma_deg, sighting.position_sigma_m
        new = np.array([(point_m, compass_deg(sighting.bearing_deg), *errors, 1, station)], _PLACE)
        gaps_m = _gaps_m(self._places, new[0])
        if gaps_m.size and gaps_m.min() < SAME_PLACE_M:
            self._vote(int(gaps_m.argmin()), new[0])
            return
        self._places = np.append(self._places, new)
        if len(self._places) > MAX_PLACES:
            self._thin()

    def sightings(self) -> list[Sighting]:
        """One a place, oldest first."""
        names = list(self._stations)
        return [
            Sighting(*from_space(*point_m), bearing_deg, sigma_deg, names[station], shift_m)
            for point_m, bearing_deg, sigma_deg, shift_m, _, station in self._places.tolist()
        ]

    def _vote(self, index: int, new: np.void) -> None:
        """Averages the bearings of the path that most have taken (Boyer and Moore's majority)."""
        old = self._places[index]
        turn_deg = difference_deg(new["bearing_deg"], old["bearing_deg"])
        if not old["votes"]:
            self._places[index] = new
        elif abs(turn_deg) > _SAME_PATH_DEG:
            old["votes"] -= 1
        else:
            share = 1 / (1 + old["votes"] * (new["sigma_deg"] / old["sigma_deg"]) ** 2)
            old["bearing_deg"] = compass_deg(old["bearing_deg"] + share * turn_deg)
            for key in ("point_m", "sigma_deg", "position_sigma_m"):
                old[key] += share * (new[key] - old[key])
            old["votes"] = min(old["votes"] + 1, _MOST_VOTES)

    def _thin(self) -> None:
        """Frees a quarter of the room. A hunt closes in, so places near its end stay densest."""
        places = self._places
        latest = dict(zip(places["station"].tolist(), places["point_m"], strict=True))
        ends_m = np.array([latest[station] for station in places["station"].tolist()])
        ranges_m = np.linalg.norm(places["point_m"] - ends_m, axis=1)
        gaps_m = np.array([_gaps_m(places, place) for place in places])
        np.fill_diagonal(gaps_m, np.inf)
        # By the root, so that a long way back is thinned but never given up.
        gaps_m /= np.sqrt(ranges_m + SAME_PLACE_M)[:, None]
        # A place is worth the gap to its second neighbour, which only grows as others go.
        queue = [(0.0, index) for index in range(len(places))]
        while len(queue) > 3 * MAX_PLACES // 4:
            known, index = heapq.heappop(queue)
            if (worth := np.partition(gaps_m[index], 1)[1]) > known:
                heapq.heappush(queue, (worth, index))
            else:
                gaps_m[:, index] = np.inf
        self._places = places[sorted(index for _, index in queue)]


def _gaps_m(places: np.ndarray, place: np.void) -> np.ndarray:
    """Infinite to another station's places, whose errors are its own."""
    offsets_m = places["point_m"] - place["point_m"]
    gaps_m = np.sqrt(np.einsum("ij,ij->i", offsets_m, offsets_m))
    return np.where(places["station"] == place["station"], gaps_m, np.inf)
