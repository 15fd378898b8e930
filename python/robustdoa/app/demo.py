"""A drive round a transmitter, through a busy band."""

from __future__ import annotations

import time
from typing import Any

from ..array import Array
from ..busy_band import busy_scene
from ..drive import Drive, Gps, Leg, Route
from ..maps.location import ALIGNED_DEG
from ..scene import Source
from .settings import Settings

SETTINGS = Settings(
    name="Demo",
    source="demo",
    array={"shape": "ring", "elements": 5, "radius_m": 0.2},
    gpsd=None,
    mounting_sigma_deg=ALIGNED_DEG,
)
#: A tenth of a KrakenSDR's, which a small computer can simulate as fast as it is played.
RATE_HZ = 240e3
#: The band's signals shrink with the rate, so the scanner's bins do too.
BINS = 512

_HUNTED = Source(40, -5, "voice", 56e3, 12.5e3)
_HUNTED_M, _OTHERS_M = 400.0, 3000.0
# Four of these make a square round the hunted transmitter.
_ROUTE = Route((52.05, 5.85), [Leg.straight(600, 22), Leg.turn(90, 40, 10)])
# A receiver that reports five times a second, at a speed where its course is good.
_GPS = Gps(period_s=0.2, heading_sigma_deg=0.5)


def make_drive(array: Array, frequency_hz: float) -> Drive:
    scene = busy_scene(array, frequency_hz, [_HUNTED], RATE_HZ)
    ranges_m = [_HUNTED_M] + [_OTHERS_M] * (len(scene.sources) - 1)
    return Drive(scene, _ROUTE, ranges_m, _GPS, time.time())


def truth(drive: Drive) -> dict[str, Any]:
    """Of the hunted transmitter."""
    latitude_deg, longitude_deg = drive.place_of(0)
    frequency_hz = drive.scene.frequency_hz + _HUNTED.offset_hz
    return {
        "frequency_hz": frequency_hz,
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
    }
