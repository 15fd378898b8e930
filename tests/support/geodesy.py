"""The navigator's spherical trigonometry, as a check on the module's vectors."""

from math import asin, atan2, cos, degrees, radians, sin, sqrt

RADIUS_M = 6_371_008.8


def destination(place, bearing_deg, range_m):
    latitude, bearing, arc = radians(place[0]), radians(bearing_deg), range_m / RADIUS_M
    reached = asin(sin(latitude) * cos(arc) + cos(latitude) * sin(arc) * cos(bearing))
    east = atan2(sin(bearing) * sin(arc) * cos(latitude), cos(arc) - sin(latitude) * sin(reached))
    return degrees(reached), (place[1] + degrees(east) + 180) % 360 - 180


def bearing_deg(start, end):
    here, there, east = radians(start[0]), radians(end[0]), radians(end[1] - start[1])
    north = cos(here) * sin(there) - sin(here) * cos(there) * cos(east)
    return degrees(atan2(sin(east) * cos(there), north)) % 360


def distance_m(start, end):
    here, there, east = radians(start[0]), radians(end[0]), radians(end[1] - start[1])
    haversine = sin((there - here) / 2) ** 2 + cos(here) * cos(there) * sin(east / 2) ** 2
    return 2 * RADIUS_M * asin(sqrt(haversine))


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
