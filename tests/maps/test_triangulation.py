import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.maps.triangulation import NoFix, Sighting, triangulate
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.station import Station
from gnuradio.robustdoa.tracking import Tracker
from support.geodesy import bearing_deg, destination, distance_m, ellipse_radius

TARGET = (52.0, 4.0)
RING = robustdoa.Array.circular(5, 0.2)


def sighting(toward_deg, range_m=10e3, sigma_deg=1.0, error_deg=0.0, target=TARGET):
    """From a station that lies `toward_deg` of the target."""
    place = destination(target, toward_deg, range_m)
    return Sighting(*place, bearing_deg(place, target) + error_deg, sigma_deg)


def miss_m(fix, target=TARGET):
    return distance_m((fix.latitude_deg, fix.longitude_deg), target)


@pytest.mark.parametrize("range_m", [50, 10e3, 400e3])
@pytest.mark.parametrize("target", [TARGET, (-17, 179.9999), (0, -180), (89.99, 30), (-85, -100)])
def test_exact_bearings_meet_at_the_transmitter_anywhere_on_earth(target, range_m):
    fix = triangulate([sighting(toward, range_m, target=target) for toward in (70, 300)])
    assert miss_m(fix, target) < 0.05


def test_ellipse_of_square_bearings_is_range_times_error():
    fix = triangulate([sighting(30, 10e3, 1.0), sighting(120, 4e3, 0.5)])
    across_m = np.array([10e3 * math.radians(1), 4e3 * math.radians(0.5)])
    assert [fix.semi_major_m, fix.semi_minor_m] == pytest.approx(2.4477 * across_m, rel=1e-3)
    assert fix.orientation_deg == pytest.approx(120, abs=0.01)
    assert [ellipse_radius(fix, place) for place in fix.outline_deg()] == pytest.approx(
        [1] * 72, rel=1e-3
    )


def test_published_geodesic_ends_at_the_fix():
    """Geoscience Australia's worked example, from Flinders Peak to Buninyong."""
    flinders, buninyong = (-37.95103342, 144.42486789), (-37.65282114, 143.92649553)
    fix = triangulate([Sighting(*flinders, 306.86815833, 0.1), sighting(200, target=buninyong)])
    assert miss_m(fix, buninyong) < 0.05


def test_error_of_a_station_s_place_widens_the_ellipse():
    unsure = replace(sighting(0, 1e3, 1e-3), position_sigma_m=20)
    fix = triangulate([unsure, sighting(90, 1e3, 1e-3)])
    assert fix.semi_major_m == pytest.approx(2.4477 * 20, rel=1e-3)


def test_bearings_count_by_their_error_bars():
    sure = [sighting(0, sigma_deg=0.1), sighting(90, sigma_deg=0.1)]
    assert miss_m(triangulate([*sure, sighting(225, sigma_deg=5, error_deg=5)])) < 1


@pytest.mark.parametrize(
    ("status", "sightings"),
    [
        ("too_few_stations", [sighting(0)]),
        ("near_parallel", [sighting(0, sigma_deg=0.1), sighting(9, sigma_deg=0.1)]),
        ("near_parallel", [sighting(0), sighting(176)]),
        ("near_parallel", [sighting(0, sigma_deg=5), sighting(20, sigma_deg=5)]),
        ("diverging", [sighting(0, error_deg=180), sighting(60, error_deg=180)]),
        ("diverging", [sighting(0), sighting(60, error_deg=180)]),
        ("out_of_range", [sighting(0, 900e3), sighting(60)]),
        ("at_station", [sighting(0), sighting(0, error_deg=40)]),
        ("inconsistent", [sighting(0), sighting(120), sighting(240, error_deg=20)]),
    ],
)
def test_poor_geometry_gives_no_fix(status, sightings):
    with pytest.raises(NoFix, match=status):
        triangulate(sightings)


@pytest.mark.parametrize("error_deg", [25, 180])
def test_one_wrong_station_of_four_is_left_out(error_deg):
    sound = [sighting(toward) for toward in (0, 100, 220)]
    fix = triangulate([sighting(310, error_deg=error_deg), *sound])
    assert list(fix.sightings) == sound
    assert miss_m(fix) < 0.05


def drawn(rng, true_deg):
    sigma_deg = rng.uniform(0.3, 3)
    return rng.normal(true_deg, sigma_deg), sigma_deg


def sharp(rng, true_deg):
    """On a sphere, true bearings would be wrong by more than this."""
    return rng.normal(true_deg, 0.13), 0.13


def windows(rng, azimuth_deg, count):
    scene = Scene(RING, 433e6, [Source(azimuth_deg)], snr_db=rng.uniform(-3, 10), impulse_rate=0.05)
    simulator = Simulator(scene, int(rng.integers(1, 2**31)))
    estimator = robustdoa.Estimator(RING, 433e6)
    return [estimator.estimate(simulator.take(256)) for _ in range(count)]


def estimated(rng, true_deg):
    heading_deg = rng.uniform(0, 360)
    (result,) = windows(rng, true_deg - heading_deg, 1)
    return heading_deg + result.azimuths_deg[0], result.sigmas_deg[0]


def tracked(rng, true_deg):
    heading_deg = rng.uniform(0, 360)
    tracker = Tracker(Station(heading_deg=heading_deg))
    for step, result in enumerate(windows(rng, true_deg - heading_deg, 20)):
        fields = messages.from_result(result, offset=0, snapshots=256, frequency_hz=433e6)
        output = tracker.update(fields, step / 10)
    return output["bearings_deg"][0], output["sigmas_deg"][0]


def smoothed(rng, true_deg, count=30, rate_hz=10):
    tracker, sigma_deg = Tracker(Station(heading_deg=0)), rng.uniform(0.3, 3)
    for step, azimuth_deg in enumerate(rng.normal(true_deg, sigma_deg, count).tolist()):
        fields = {"azimuths_deg": [azimuth_deg % 360], "sigmas_deg": [sigma_deg]}
        output = tracker.update(fields, step / rate_hz)
    return output["bearings_deg"][0], output["sigmas_deg"][0]


def coverage(measure, trials, seed):
    """The share of fixes that hold the truth, and of trials that gave one, in random layouts."""
    rng, held = np.random.default_rng(seed), []
    for _ in range(trials):
        target = rng.uniform(-89, 89), rng.uniform(-180, 180)
        places = [
            destination(target, rng.uniform(0, 360), rng.uniform(2e3, 30e3))
            for _ in range(rng.integers(2, 5))
        ]
        sightings = [Sighting(*at, *measure(rng, bearing_deg(at, target))) for at in places]
        with contextlib.suppress(NoFix):
            held.append(ellipse_radius(triangulate(sightings), target) <= 1)
    return np.mean(held), len(held) / trials


@pytest.mark.parametrize(
    ("measure", "trials"), [(drawn, 1000), (sharp, 500), (estimated, 400), (smoothed, 600)]
)
def test_ellipse_holds_the_truth_95_times_in_100(measure, trials):
    held, fixed = coverage(measure, trials, seed=1)
    assert held == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / trials))
    assert fixed > 0.85


def test_ellipse_from_smoothed_bearings_is_not_too_small():
    held, _ = coverage(tracked, 60, seed=1)
    assert held > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 60)


if __name__ == "__main__":  # the manual's table
    for measure, trials in ((drawn, 10000), (sharp, 4000), (estimated, 2000), (tracked, 1000)):
        held, fixed = coverage(measure, trials, seed=2)
        print(f"{measure.__name__}: {trials} trials, {fixed:.1%} fixed, {held:.1%} held the truth")
