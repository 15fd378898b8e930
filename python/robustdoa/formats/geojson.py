"""Fixes and hunts as GeoJSON (RFC 7946): longitude first, and shapes cut at the antimeridian."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..geodesy import Place
from ..maps.hunt import Finding
from ..maps.location import CONTOURS
from ..maps.station_network import Outcome
from ..maps.triangulation import CONFIDENCE, Fix, Floats
from .atomic import require_writable_directory

FORMAT, VERSION = "robustdoa-fix", 1
HUNT_FORMAT, HUNT_VERSION = "robustdoa-hunt", 1

_WRITERS = {FORMAT: "Triangulator", HUNT_FORMAT: "Locator"}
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


def encode_hunts(*findings: Finding) -> bytes:
    """A FeatureCollection of each hunt's likelihood, region, route, bearings and position."""
    document = {
        "type": "FeatureCollection",
        "format": HUNT_FORMAT,
        "version": HUNT_VERSION,
        "hunts": [finding.fields() for finding in findings],
        "features": [feature for finding in findings for feature in _hunt_features(finding)],
    }
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def require_replaceable(path: Path, format_name: str = FORMAT) -> None:
    """Refuses a file that holds anything but an earlier document of the format."""
    opening = f'{{"type": "FeatureCollection", "format": "{format_name}"'.encode()
    require_writable_directory(path)
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(opening)) in (b"", opening):
                return
    writer = _WRITERS[format_name]
    raise ValueError(f"{path} exists and is not a {writer}'s file; move it or name another")


def _features(fix: Fix, fields: dict[str, Any]) -> list[dict[str, Any]]:
    shapes = _polygons([fix.outline_deg()])
    shape, coordinates = ("Polygon", shapes[0]) if len(shapes) == 1 else ("MultiPolygon", shapes)
    return [
        _point("fix", fix.latitude_deg, fix.longitude_deg, fields),
        _feature("ellipse", shape, coordinates, {"confidence": fields["confidence"]}),
        *(
            _point("station", each.latitude_deg, each.longitude_deg, vars(each))
            for each in fix.sightings
        ),
    ]


def _hunt_features(finding: Finding) -> Iterator[dict[str, Any]]:
    """In the order of drawing."""
    hunt, location, sightings = {"hunt": finding.hunt}, finding.location, finding.sightings
    if location:
        for confidence in (*CONTOURS, CONFIDENCE):
            kind = "region" if confidence == CONFIDENCE else "likelihood"
            shapes = [
                shape for part in location.outlines_deg(confidence) for shape in _polygons(part)
            ]
            yield _feature(kind, "MultiPolygon", shapes, hunt | {"confidence": confidence})
    for station_id, route in finding.routes.items():
        if lines := _lines(route):
            yield _feature("route", "MultiLineString", lines, hunt | {"station_id": station_id})
    if sightings:
        lists = {"bearings_deg": [round(each.bearing_deg, 2) % 360 for each in sightings]}
        lists |= {"agrees": location.agrees.tolist()} if location else {}
        points = [_rounded((each.longitude_deg, each.latitude_deg)) for each in sightings]
        yield _feature("bearings", "MultiPoint", points, hunt | lists)
    if location:
        yield _point("fix", location.latitude_deg, location.longitude_deg, finding.fields())


def _point(
    kind: str, latitude_deg: float, longitude_deg: float, properties: dict[str, Any]
) -> dict[str, Any]:
    return _feature(kind, "Point", _rounded((longitude_deg, latitude_deg)), properties)


def _feature(kind: str, shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _rounded(corner: Corner) -> list[float]:
    return [round(value, _DECIMALS) for value in corner]


def _lines(route: list[Place]) -> list[list[list[float]]]:
    """A route as lines that end at the antimeridian."""
    lines = [[_rounded(route[0][::-1])]]
    for (y, x), (next_y, next_x) in itertools.pairwise(route):
        if abs(next_x - x) > 180:
            edge, step = math.copysign(180, x), math.remainder(next_x - x, 360)
            crossing = y + (next_y - y) * (edge - x) / (step or 1)
            lines[-1].append(_rounded((edge, crossing)))
            lines.append([_rounded((-edge, crossing))])
        lines[-1].append(_rounded((next_x, next_y)))
    return [line for line in lines if len(line) > 1]


def _polygons(outlines: list[Floats]) -> list[list[list[list[float]]]]:
    """An outer ring and its holes, as polygons that do not cross the antimeridian."""
    outers, *holes = map(_pieces, outlines)
    polygons = [[outer] for outer in outers]
    for hole in itertools.chain(*holes):
        middle = np.mean(hole, axis=0)[0]
        min(polygons, key=lambda rings: min(abs(x - middle) for x, _ in rings[0])).append(hole)
    return [[[*map(_rounded, [*ring, ring[0]])] for ring in rings] for rings in polygons]


def _pieces(outline: Floats) -> list[list[Corner]]:
    """An outline as open rings, none of which crosses the antimeridian."""
    latitudes, longitudes = np.vstack([outline, outline[0]]).T
    ring = list(zip(np.unwrap(longitudes, period=360).tolist(), latitudes.tolist(), strict=True))
    (start, _), (end, _) = ring[0], ring[-1]
    if abs(end - start) < 180:
        ring.pop()
        copies = [[(x + shift, y) for x, y in ring] for shift in (-360, 0, 360)]
    else:  # it circles a pole: repeat it beyond both edges of the map, and close it at the pole
        lap, pole = math.copysign(360, end - start), math.copysign(90, latitudes[0])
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
