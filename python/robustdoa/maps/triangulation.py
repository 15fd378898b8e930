"""Crosses true bearings into a position with an error ellipse, on the WGS 84 ellipsoid."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from ..angles import difference_deg
from ..arguments import finite_number, number_between, positive_number
from ..geodesy import LocalMap, Place, path
from ..station import require_position

Floats = NDArray[np.float64]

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
    #: The standard deviation of the place, in any one direction.
    position_sigma_m: float = 0.0

    def __post_init__(self) -> None:
        require_position(self.latitude_deg, self.longitude_deg)
        finite_number("bearing_deg", self.bearing_deg)
        if positive_number("sigma_deg", self.sigma_deg) > 360:
            raise ValueError(f"sigma_deg must be at most 360, not {self.sigma_deg}")
        number_between("position_sigma_m", self.position_sigma_m, 0, math.inf)

    @property
    def place(self) -> Place:
        return self.latitude_deg, self.longitude_deg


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
        angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
        upright_m = self.semi_major_m * np.cos(angles) + 1j * self.semi_minor_m * np.sin(angles)
        offsets_m = upright_m * np.exp(1j * math.radians(90 - self.orientation_deg))
        around = LocalMap((self.latitude_deg, self.longitude_deg))
        return np.array([around.place(offset.real, offset.imag) for offset in offsets_m.tolist()])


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
    """Gauss-Newton steps on the errors of angle, which is what the error bars describe."""
    place = _rough_crossing(sightings, min_crossing_deg)
    for _ in range(_MOST_STEPS):
        view = _View(sightings, place)
        step_m = np.linalg.lstsq(view.slopes, -view.misses, rcond=None)[0]
        place = LocalMap(place).place(*step_m.tolist())
        if math.hypot(*step_m) < _SETTLED_M:
            break
    else:
        raise NoFix("inconsistent")
    if view.is_behind:
        raise NoFix("diverging")
    if view.farthest_m > max_range_m:
        raise NoFix("out_of_range")
    spare = len(sightings) - 2
    if spare and view.misses @ view.misses > chdtri(spare, _FALSE_REFUSALS):
        raise NoFix("inconsistent")

    _, strengths, (_, (east, north)) = np.linalg.svd(view.slopes, full_matrices=False)
    if strengths[1] <= 1e-9 * strengths[0]:
        raise NoFix("near_parallel")
    semi_minor_m, semi_major_m = (_SEMI_AXIS_SIGMAS / strengths).tolist()
    orientation_deg = math.degrees(math.atan2(east, north)) % 180 % 180
    return Fix(*place, semi_major_m, semi_minor_m, orientation_deg, sightings)


def _rough_crossing(sightings: Sequence[Sighting], min_crossing_deg: float) -> Place:
    """The place nearest all the lines on a flat map.

    Some pair must cross squarely enough, and clearly beyond its own errors.
    """
    around = LocalMap(sightings[0].place)
    rays = np.array([around.ray(each.place, each.bearing_deg) for each in sightings])
    origins_m, rights, sigmas = rays[:, :2], _rights(rays[:, 2]), _sigmas(sightings)
    angles = np.arccos(np.minimum(abs(rights @ rights.T), 1))
    blur = _CROSSING_SIGMAS * np.hypot.outer(sigmas, sigmas)
    if not np.any(angles >= np.maximum(blur, math.radians(min_crossing_deg))):
        raise NoFix("near_parallel")
    weighted = rights / sigmas[:, None]
    crossing_m = np.linalg.lstsq(weighted, (weighted * origins_m).sum(axis=1), rcond=None)[0]
    return around.place(*crossing_m.tolist())


class _View:
    """How the bearings look from one place."""

    def __init__(self, sightings: Sequence[Sighting], place: Place) -> None:
        paths = np.array([path(each.place, place) for each in sightings])
        ranges_m, starts_deg, ends_deg, levers_m = paths.T
        if ranges_m.min() < _NEAREST_M:
            raise NoFix("at_station")
        errors_deg = difference_deg(starts_deg, np.array([each.bearing_deg for each in sightings]))
        shifts = np.array([each.position_sigma_m for each in sightings]) / levers_m
        sigmas = np.hypot(_sigmas(sightings), shifts)
        self.farthest_m = ranges_m.max()
        self.is_behind = bool(np.any(abs(errors_deg) >= 90))
        #: In deviations. Whole lines are fitted, so that a guess just behind a station can recover.
        self.misses = np.radians((errors_deg + 90) % 180 - 90) / sigmas
        #: Of the misses, for a metre east and a metre north.
        self.slopes = _rights(ends_deg) / (levers_m * sigmas)[:, None]


def _sigmas(sightings: Sequence[Sighting]) -> Floats:
    return np.radians([max(each.sigma_deg, _SMALLEST_SIGMA_DEG) for each in sightings])


def _rights(bearings_deg: Floats) -> Floats:
    """Rows of (east, north) for the unit vectors to the right of these bearings."""
    bearings = np.radians(bearings_deg)
    return np.column_stack([np.cos(bearings), -np.sin(bearings)])
