"""Places for tests, straight from GeographicLib."""

from math import cos, radians, sin, sqrt

from geographiclib.geodesic import Geodesic

RADIUS_M = 6_371_007.2  # of the sphere with the Earth's area


def destination(place, bearing_deg, range_m):
    found = Geodesic.WGS84.Direct(*place, bearing_deg, range_m)
    return found["lat2"], found["lon2"]


def bearing_deg(start, end):
    return Geodesic.WGS84.Inverse(*start, *end)["azi1"] % 360


def distance_m(start, end):
    return Geodesic.WGS84.Inverse(*start, *end)["s12"]


def ellipse_radius(fix, place):
    """1 on the fix's ellipse, and less inside it."""
    centre = fix.latitude_deg, fix.longitude_deg
    turn = radians(bearing_deg(centre, place) - fix.orientation_deg)
    scale = sqrt((cos(turn) / fix.semi_major_m) ** 2 + (sin(turn) / fix.semi_minor_m) ** 2)
    return distance_m(centre, place) * scale


def station_message(name, place, target, **changes):
    """What a tracker at `place` says of a transmitter at `target`; None leaves a key out."""
    fields = {
        "station_id": name,
        "latitude_deg": place[0],
        "longitude_deg": place[1],
        "frequency_hz": 433e6,
        "status": "ok",
        "bearings_deg": [bearing_deg(place, target)],
        "sigmas_deg": [1.0],
        "coasting": [0],
        "heading_stale": False,
    }
    return {key: value for key, value in (fields | changes).items() if value is not None}
