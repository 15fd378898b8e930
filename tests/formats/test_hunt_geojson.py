import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.robustdoa.formats import geojson
from gnuradio.robustdoa.maps.hunt import Hunts
from gnuradio.robustdoa.maps.location import Search
from gnuradio.robustdoa.maps.places import MAX_PLACES
from matplotlib.path import Path as Outline
from support import drives
from support.geodesy import station_message

SAMPLE = Path(__file__).parent / "samples" / "hunt-v1.geojson"


def finding_of(route, target, origin=drives.HOME):
    hunts, goal = Hunts(), drives.on_earth(target, origin)
    for point in route:
        hunts.add(station_message('"Car" <1>', drives.on_earth(point, origin), goal))
    (hunt,) = hunts
    return hunt.finding()


def document_of(origin):
    finding = finding_of(drives.line(-500 - 600j, -500 + 600j)[::8], 0, origin).located(
        Search(100e3, 0.5)
    )
    return finding.location, json.loads(geojson.encode_hunts(finding))


def signed_area(ring):
    x, y = (np.array(ring) - ring[0]).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


@pytest.mark.parametrize(("origin", "parts"), [(drives.HOME, 1), ((-17, 180), 2)])
def test_region_is_what_the_fix_contains_and_is_cut_at_the_antimeridian(origin, parts):
    location, document = document_of(origin)
    shapes = {each["properties"]["kind"]: each["geometry"] for each in document["features"]}
    rings = [ring for (ring,) in shapes["region"]["coordinates"]]
    assert len(rings) == len(shapes["route"]["coordinates"]) == parts
    assert all(ring[0] == ring[-1] and signed_area(ring) > 0 for ring in rings)
    assert all(np.ptp(line, axis=0).max() < 1 for line in rings + shapes["route"]["coordinates"])
    offsets = np.random.default_rng(0).uniform(-1, 1, (400, 2)) @ [1, 1j] * location.reach_m
    places = [drives.on_earth(offset, origin) for offset in offsets]
    drawn = [any(Outline(ring).contains_point(place[::-1]) for ring in rings) for place in places]
    assert np.mean(np.equal(drawn, [location.contains(*place) for place in places])) > 0.98
    assert np.mean(drawn) * 4 * location.reach_m**2 == pytest.approx(location.area_m2, rel=0.2)


def test_document_keeps_every_key_of_version_1():
    def keys(document):
        features = {
            (each["properties"]["kind"], each["geometry"]["type"], key)
            for each in document["features"]
            for key in each["properties"]
        }
        return {(document["format"], document["version"]), *document, *features}

    assert keys(json.loads(SAMPLE.read_bytes())) <= keys(document_of(drives.HOME)[1])
    geojson.require_replaceable(SAMPLE, geojson.HUNT_FORMAT)


def test_route_stays_whole_and_bounded():
    route = drives.line(0, 30e3)
    (kept,) = finding_of(route, 5e3j).routes.values()
    assert MAX_PLACES / 4 < len(kept) <= MAX_PLACES
    assert [kept[0], kept[-1]] == [drives.on_earth(route[0]), drives.on_earth(route[-1])]
