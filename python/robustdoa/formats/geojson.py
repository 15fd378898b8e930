"""A fix as GeoJSON (RFC 7946): longitude before latitude, and shapes cut at the antimeridian."""

from __future__ import annotations

import itertools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..maps.station_network import Outcome
from ..maps.triangulation import Fix
from .atomic import require_writable_directory

FORMAT, VERSION = "robustdoa-fix", 1

_OPENING = f'{{"type": "FeatureCollection", "format": "{FORMAT}"'.encode()
_DECIMALS = 7  # a centimetre

Corner = tuple[float, float]


def encode(outcome: Outcome, *others: Outcome) -> bytes:
    """A FeatureCollection of each position, its ellipse and its stations; empty with no fix."""
    document = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "version": VERSION,
        "status": outcome.status,
        "left_out": outcome.left_out,
        "features": [
            feature
            for each in (outcome, *others)
            if each.fix
            for feature in _features(each.fix, each.fields())
        ],
    }
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def require_replaceable(path: Path) -> None:
    """Refuses a file that holds anything but an earlier fix."""
    require_writable_directory(path)
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_OPENING)) in (b"", _OPENING):
                return
    raise ValueError(f"{path} exists and is not a Triangulator's file; move it or name another")


def _features(fix: Fix, fields: dict[str, Any]) -> list[dict[str, Any]]:
    shapes = [[[*map(_rounded, [*ring, ring[0]])]] for ring in _ellipse_rings(fix)]
    shape, coordinates = ("Polygon", shapes[0]) if len(shapes) == 1 else ("MultiPolygon", shapes)
    return [
        _point("fix", fix.latitude_deg, fix.longitude_deg, fields),
        _feature("ellipse", shape, coordinates, {"confidence": fields["confidence"]}),
        *(
            _point("station", each.latitude_deg, each.longitude_deg, vars(each))
            for each in fix.sightings
        ),
    ]


def _point(
    kind: str, latitude_deg: float, longitude_deg: float, properties: dict[str, Any]
) -> dict[str, Any]:
    return _feature(kind, "Point", _rounded((longitude_deg, latitude_deg)), properties)


def _feature(kind: str, shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _rounded(corner: Corner) -> list[float]:
    return [round(value, _DECIMALS) for value in corner]


def _ellipse_rings(fix: Fix) -> list[list[Corner]]:
    """The outline as open, anticlockwise rings, none of which crosses the antimeridian."""
    outline = fix.outline_deg()
    latitudes, longitudes = np.vstack([outline, outline[0]]).T
    ring = list(zip(np.unwrap(longitudes, period=360).tolist(), latitudes.tolist(), strict=True))
    (start, _), (end, _) = ring[0], ring[-1]
    if abs(end - start) < 180:
        ring.pop()
        copies = [[(x + shift, y) for x, y in ring] for shift in (-360, 0, 360)]
    else:  # it circles a pole: repeat it beyond both edges of the map, and close it at the pole
        lap, pole = math.copysign(360, end - start), math.copysign(90, fix.latitude_deg)
        laps = [(x + turn * lap, y) for turn in range(-2, 3) for x, y in ring[:-1]]
        copies = [[*laps, (laps[-1][0], pole), (laps[0][0], pole)]]
    pieces = [_clip(_clip(copy, 180.0), -180.0) for copy in copies]
    return [piece for piece in pieces if len(piece) >= 3]


def _clip(ring: list[Corner], edge_deg: float) -> list[Corner]:
    """The part of a ring on Greenwich's side of a meridian (Sutherland and Hodgman)."""
    kept = []
    for (x, y), (next_x, next_y) in itertools.pairwise(ring + ring[:1]):
        inside = x / edge_deg <= 1
        if inside:
            kept.append((x, y))
        if inside != (next_x / edge_deg <= 1):
            kept.append((edge_deg, y + (next_y - y) * (edge_deg - x) / (next_x - x)))
    return kept
