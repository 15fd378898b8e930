import json
import math

import numpy as np
import pytest
from gnuradio.robustdoa.formats import geojson
from gnuradio.robustdoa.formats.atomic import write_atomically
from gnuradio.robustdoa.maps.station_network import Outcome
from gnuradio.robustdoa.maps.triangulation import Fix, Sighting
from support.geodesy import RADIUS_M

NAME = 'Tour "é", <nord>'


def encoded(latitude_deg=52.0, longitude_deg=4.0):
    fix = Fix(latitude_deg, longitude_deg, 3000, 1000, 60, (Sighting(51, 3, 30, 1, NAME),))
    return geojson.encode(Outcome("ok", fix, {}))


def signed_area_m2(ring):
    """On an equal-area map; positive if anticlockwise."""
    x, latitudes = np.radians(ring).T
    y = np.sin(latitudes)
    return -np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2) * RADIUS_M**2


def test_document_has_longitude_first_and_names_as_text():
    fix, ellipse, station = json.loads(encoded())["features"]
    assert fix["geometry"] == {"type": "Point", "coordinates": [4, 52]}
    assert ellipse["properties"] == {"kind": "ellipse", "confidence": 0.95}
    assert station["geometry"]["coordinates"] == [3, 51]
    assert station["properties"]["station_id"] == NAME


@pytest.mark.parametrize(
    ("place", "pieces"),
    [((52, 4), 1), ((-17, 179.99), 2), ((70, -180), 2), ((89.999, 100), 1), ((-89.999, -170), 1)],
)
def test_ellipse_is_closed_anticlockwise_and_cut_at_the_antimeridian(place, pieces):
    geometry = json.loads(encoded(*place))["features"][1]["geometry"]
    assert geometry["type"] == ("Polygon" if pieces == 1 else "MultiPolygon")
    polygons = [geometry["coordinates"]] if pieces == 1 else geometry["coordinates"]
    rings = [ring for (ring,) in polygons]
    assert len(rings) == pieces
    assert all(ring[0] == ring[-1] and np.all(np.abs(ring) <= [180, 90]) for ring in rings)
    assert sum(map(signed_area_m2, rings)) == pytest.approx(math.pi * 3000 * 1000, rel=0.02)


def test_only_an_earlier_fix_may_be_replaced(tmp_path):
    path = tmp_path / "fix.geojson"
    write_atomically(path, encoded())
    geojson.require_replaceable(path)
    assert list(tmp_path.iterdir()) == [path]
    path.write_text('{"type": "FeatureCollection", "features": []}')
    for refused in (path, tmp_path):
        with pytest.raises(ValueError, match="not a Triangulator's file"):
            geojson.require_replaceable(refused)
    with pytest.raises(ValueError, match="create the directory"):
        geojson.require_replaceable(tmp_path / "missing" / "fix.geojson")
