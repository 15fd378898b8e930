"""Crosses true bearings into a position with an error ellipse, on a spherical Earth.

Places are unit vectors from the Earth's centre, so no meridian or pole is special.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from ..arguments import finite_number, positive_number
from ..station import require_position

Floats = NDArray[np.float64]

EARTH_RADIUS_M = 6_371_008.8
#: The chance that the ellipse holds the transmitter.
CONFIDENCE = 0.95

_SEMI_AXIS_SIGMAS = math.sqrt(chdtri(2, 1 - CONFIDENCE))
# The share of sound sets of bearings that is refused as inconsistent.
_FALSE_REFUSALS = 1e-3
# Bearings that cross at fewer of their own deviations leave a long wedge, not an ellipse.
_CROSSING_SIGMAS = 5.0
_NEAREST_M = 1.0
_SMALLEST_SIGMA_DEG = 1e-4
_MOST_STEPS, _SETTLED_M = 30, 1e-3


class NoFix(Exception):
    """The bearings give no position. The argument is a one-word status."""


@dataclass(frozen=True)
class Sighting:
    """A true bearing, with its standard deviation, from a known place."""

    latitude_deg: float
    longitude_deg: float
    bearing_deg: float
    sigma_deg: float
    station_id: str = ""

    def __post_init__(self) -> None:
        require_position(self.latitude_deg, self.longitude_deg)
        finite_number("bearing_deg", self.bearing_deg)
        if positive_number("sigma_deg", self.sigma_deg) > 360:
            raise ValueError(f"sigma_deg must be at most 360, not {self.sigma_deg}")


@dataclass(frozen=True)
class Fix:
    """A position, and the ellipse around it that holds the transmitter with `CONFIDENCE`."""

    latitude_deg: float
    longitude_deg: float
    semi_major_m: float
    semi_minor_m: float
    #: The true bearing of the major axis, in [0, 180).
    orientation_deg: float
    #: Those that were used.
    sightings: tuple[Sighting, ...]

    def outline_deg(self, corners: int = 72) -> Floats:
        """Rows of (latitude, longitude) around the ellipse, anticlockwise."""
        up, east, north = _axes(self.latitude_deg, self.longitude_deg)
        turn = math.radians(self.orientation_deg)
        major = math.sin(turn) * east + math.cos(turn) * north
        angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)[:, None]
        offsets_m = self.semi_major_m * np.cos(angles) * major
        offsets_m += self.semi_minor_m * np.sin(angles) * np.cross(up, major)
        return np.column_stack(_coordinates_deg(up + offsets_m / EARTH_RADIUS_M))


def triangulate(
    sightings: Sequence[Sighting], min_crossing_deg: float = 10.0, max_range_m: float = 500e3
) -> Fix:
    """The likeliest position; raises NoFix.

    Of four or more bearings that disagree, one is left out if it alone can be to blame.
    """
    if len(sightings) < 2:
        raise NoFix("too_few_stations")
    try:
        return _fit(tuple(sightings), min_crossing_deg, max_range_m)
    except NoFix as refusal:
        if len(sightings) < 4 or str(refusal) == "near_parallel":
            raise
        fixes = []
        for index in range(len(sightings)):
            others = (*sightings[:index], *sightings[index + 1 :])
            with contextlib.suppress(NoFix):
                fixes.append(_fit(others, min_crossing_deg, max_range_m))
        if len(fixes) != 1:
            raise
        return fixes[0]


def _fit(sightings: tuple[Sighting, ...], min_crossing_deg: float, max_range_m: float) -> Fix:
    rays = _Rays(sightings)
    rays.require_crossing(math.radians(min_crossing_deg))
    place = rays.refine(rays.rough_crossing())
    ranges_m = EARTH_RADIUS_M * np.arccos(np.clip(rays.origins @ place, -1, 1))
    if np.any(rays.ahead @ place <= 0):
        raise NoFix("diverging")
    if ranges_m.max() > max_range_m:
        raise NoFix("out_of_range")
    misses, slopes, _ = rays.linearise(place)
    if len(sightings) > 2 and misses @ misses > chdtri(len(sightings) - 2, _FALSE_REFUSALS):
        raise NoFix("inconsistent")

    _, strengths, (_, (east, north)) = np.linalg.svd(slopes, full_matrices=False)
    if strengths[1] <= 1e-9 * strengths[0]:
        raise NoFix("near_parallel")
    semi_minor_m, semi_major_m = (_SEMI_AXIS_SIGMAS * EARTH_RADIUS_M / strengths).tolist()
    latitude_deg, longitude_deg = map(float, _coordinates_deg(place))
    orientation_deg = math.degrees(math.atan2(east, north)) % 180 % 180
    return Fix(latitude_deg, longitude_deg, semi_major_m, semi_minor_m, orientation_deg, sightings)


class _Rays:
    """Each bearing as a great circle: a row of `origins`, `ahead` and `right`."""

    def __init__(self, sightings: Sequence[Sighting]) -> None:
        frames = np.array([_axes(each.latitude_deg, each.longitude_deg) for each in sightings])
        self.origins, east, north = frames.swapaxes(0, 1)
        bearings = np.radians([[each.bearing_deg] for each in sightings])
        self.ahead = np.sin(bearings) * east + np.cos(bearings) * north
        self.right = np.cos(bearings) * east - np.sin(bearings) * north
        self.sigmas = np.radians([max(each.sigma_deg, _SMALLEST_SIGMA_DEG) for each in sightings])

    def require_crossing(self, least_angle: float) -> None:
        """Some pair must cross squarely enough, and clearly beyond its own errors."""
        angles = np.arccos(np.minimum(abs(self.right @ self.right.T), 1))
        blur = _CROSSING_SIGMAS * np.hypot.outer(self.sigmas, self.sigmas)
        if not np.any(angles >= np.maximum(blur, least_angle)):
            raise NoFix("near_parallel")

    def rough_crossing(self) -> Floats:
        """The place nearest all the circles' planes, on the stations' side of the Earth."""
        place = np.linalg.svd(self.right / self.sigmas[:, None])[2][-1]
        return place if place @ self.origins.sum(axis=0) > 0 else -place

    def refine(self, place: Floats) -> Floats:
        """Gauss-Newton steps on the errors of angle, which is what the error bars describe."""
        for _ in range(_MOST_STEPS):
            misses, slopes, plane = self.linearise(place)
            step = np.linalg.lstsq(slopes, -misses, rcond=None)[0]
            place = place + step @ plane
            place /= np.linalg.norm(place)
            if EARTH_RADIUS_M * math.hypot(*step) < _SETTLED_M:
                return place
        raise NoFix("inconsistent")

    def linearise(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        """Each bearing's error in deviations, its slope to east and north, and those two axes."""
        along, across = self.ahead @ place, self.right @ place
        squared_ranges = along**2 + across**2
        if squared_ranges.min() < (_NEAREST_M / EARTH_RADIUS_M) ** 2:
            raise NoFix("at_station")
        # Whole lines are fitted, so that a first guess just behind a station can recover.
        errors = (np.arctan2(across, along) + np.pi / 2) % np.pi - np.pi / 2
        gradients = along[:, None] * self.right - across[:, None] * self.ahead
        plane = _axes(*map(float, _coordinates_deg(place)))[1:]
        slopes = gradients @ plane.T / (squared_ranges * self.sigmas)[:, None]
        return errors / self.sigmas, slopes, plane


def _axes(latitude_deg: float, longitude_deg: float) -> Floats:
    """The unit vectors up, east and north at a place, as rows."""
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    sin_lat, cos_lat = math.sin(latitude), math.cos(latitude)
    sin_lon, cos_lon = math.sin(longitude), math.cos(longitude)
    return np.array(
        [
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        ]
    )


def _coordinates_deg(places: Floats) -> tuple[Floats, Floats]:
    x, y, z = places.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
