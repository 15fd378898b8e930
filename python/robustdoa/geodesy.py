"""Places and true bearings on the WGS 84 ellipsoid, by GeographicLib."""

from __future__ import annotations

import math
from typing import NamedTuple

from geographiclib.geodesic import Geodesic

#: A latitude and a longitude, in degrees.
Place = tuple[float, float]

#: The length of a degree of latitude, to within 0.6% anywhere.
DEGREE_M = 111.13e3

_PATH = Geodesic.AZIMUTH | Geodesic.DISTANCE | Geodesic.REDUCEDLENGTH


class Path(NamedTuple):
    """The shortest way from one place to another."""

    length_m: float
    #: Its true bearing at the start, and at the end.
    start_deg: float
    end_deg: float
    #: How far its end moves sideways for each radian at its start: on a plane, the length.
    lever_m: float


def path(start: Place, end: Place) -> Path:
    found = Geodesic.WGS84.Inverse(*start, *end, _PATH)
    return Path(found["s12"], found["azi1"], found["azi2"], found["m12"])


class LocalMap:
    """Metres east and north of a centre, true in distance and bearing from it.

    This is the azimuthal equidistant projection, to which no meridian or pole is special.
    """

    def __init__(self, centre: Place) -> None:
        self.centre = centre

    def place(self, east_m: float, north_m: float) -> Place:
        bearing_deg = math.degrees(math.atan2(east_m, north_m))
        found = Geodesic.WGS84.Direct(*self.centre, bearing_deg, math.hypot(east_m, north_m))
        return found["lat2"], found["lon2"]

    def ray(self, place: Place, bearing_deg: float) -> tuple[float, float, float]:
        """A place's metres east and north, and a true bearing there as one from the map's north."""
        way = path(self.centre, place)
        toward = math.radians(way.start_deg)
        turned_deg = bearing_deg + way.start_deg - way.end_deg
        return way.length_m * math.sin(toward), way.length_m * math.cos(toward), turned_deg


def to_space_m(place: Place) -> tuple[float, float, float]:
    """A point on a sphere of the Earth's size: quick distances to 0.6%, and means with no seam."""
    latitude, longitude = map(math.radians, place)
    radius_m = math.degrees(DEGREE_M)
    across_m = radius_m * math.cos(latitude)
    return (
        across_m * math.cos(longitude),
        across_m * math.sin(longitude),
        radius_m * math.sin(latitude),
    )


def from_space(x_m: float, y_m: float, z_m: float) -> Place:
    """The place above or below a point; the inverse of `to_space_m`."""
    return math.degrees(math.atan2(z_m, math.hypot(x_m, y_m))), math.degrees(math.atan2(y_m, x_m))
