"""Drives with bearings on a transmitter. Points are complex metres, north + j east."""

import numpy as np
from scipy.signal import lfilter

from .geodesy import bearing_deg, destination

HOME = (52.0, 4.0)
STEP_M = 14.0


def on_earth(point, origin=HOME):
    return destination(origin, np.degrees(np.angle(point)), abs(point))


def line(start, end):
    return np.linspace(start, end, round(abs(end - start) / STEP_M), endpoint=False)


def winding(rng, count=400):
    """Roads of about 400 m, at any angle."""
    headings = np.cumsum(rng.normal(0, 1.2, count) * (rng.random(count) < 1 / 30))
    return np.cumsum(STEP_M * np.exp(1j * (headings + rng.uniform(0, 7))))


def errors_deg(rng, route, target, shared=3, over_m=80, own=1, reflected=0.3, run=15, offset=0):
    """Errors that neighbours share, and runs of places at which a reflector is heard instead."""
    carry = np.exp(-STEP_M / over_m)
    drive = (
        rng.normal(0, shared, len(route)) * np.r_[1, np.full(len(route) - 1, 1 - carry**2)] ** 0.5
    )
    runs = np.cumsum(rng.random(len(route)) < 1 / run)
    seen = np.full(len(route), target, complex)
    for number in np.unique(runs):
        if rng.random() < reflected:
            seen[runs == number] = route[runs == number][0] + rng.normal(0, 400, 2) @ [1, 1j]
    turns = np.degrees(np.angle((seen - route) / (target - route)))
    return turns + lfilter([1], [1, -carry], drive) + rng.normal(offset, own, len(route))


def columns(route, target, errors=0.0, origin=HOME):
    """Latitudes, longitudes and true bearings."""
    places = [on_earth(point, origin) for point in route]
    goal = on_earth(target, origin)
    bearings = np.array([bearing_deg(place, goal) for place in places]) + errors
    return *np.transpose(places), bearings % 360
