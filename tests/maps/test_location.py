import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa.maps.places import MAX_PLACES, Places
from gnuradio.robustdoa.maps.triangulation import Sighting
from support import drives
from support.geodesy import distance_m

CORNER = np.r_[drives.line(0, 1500), drives.line(1500, 1500 + 1500j)]
TARGET = 600 + 900j


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def drive(rng, route=CORNER, target=TARGET, origin=drives.HOME, **errors):
    return drives.columns(route, target, drives.errors_deg(rng, route, target, **errors), origin)


def miss_m(fix, target, origin=drives.HOME):
    return distance_m((fix.latitude_deg, fix.longitude_deg), drives.on_earth(target, origin))


@pytest.mark.parametrize("origin", [drives.HOME, (-33, 179.995), (78, 15), (89.995, 40), (-90, 0)])
def test_transmitter_is_found_among_reflections_anywhere_on_earth(rng, origin):
    fix = robustdoa.locate(*drive(rng, origin=origin), 1.0)
    assert miss_m(fix, TARGET, origin) < 80
    assert fix.contains(*drives.on_earth(TARGET, origin))
    assert not fix.contains(*drives.on_earth(TARGET + 400, origin))


def test_reflections_are_told_from_direct_bearings(rng):
    reflected = np.arange(len(CORNER)) // 18 % 3 == 1
    errors_deg = drives.errors_deg(rng, CORNER, TARGET, reflected=0) + 50 * reflected
    fix = robustdoa.locate(*drives.columns(CORNER, TARGET, errors_deg), 1.0)
    assert fix.agrees.mean() == pytest.approx(2 / 3, abs=0.1)


def test_exact_bearings_give_the_exact_place():
    assert miss_m(robustdoa.locate(*drives.columns(CORNER, TARGET), 0.0), TARGET) < 3


def test_size_of_the_errors_is_learned_whatever_the_error_bars_claim(rng):
    small, large = (
        robustdoa.locate(*drive(rng, shared=size, own=size / 3, reflected=0), 0.1)
        for size in (1, 6)
    )
    assert large.area_m2 > 5 * small.area_m2
    assert (small.error_deg, large.error_deg) == pytest.approx((1, 6), rel=0.4)


def test_straight_approach_leaves_a_long_region(rng):
    fix = robustdoa.locate(*drive(rng, drives.line(0, 2000), 6000), 1.0)
    assert fix.open_ended
    assert all(fix.contains(*drives.on_earth(ahead)) for ahead in (4000, 6000, 20000))
    assert not any(fix.contains(*drives.on_earth(aside)) for aside in (-6000, 6000 + 3000j))


def test_standing_still_fixes_nothing(rng):
    wander = rng.normal(0, 4, (600, 2)) @ [1, 1j]
    assert robustdoa.locate(*drives.columns(wander, TARGET, rng.normal(0, 1, 600)), 1.0) is None


def test_long_stop_before_a_reflector_changes_nothing(rng):
    columns = drive(rng)
    stop = drives.columns(np.full(2000, CORNER[-1] + 30j), -900, rng.normal(0, 1, 2000))
    without, with_stop = (robustdoa.locate(*each, 1) for each in (columns, np.c_[columns, stop]))
    assert with_stop.area_m2 == pytest.approx(without.area_m2, rel=0.3)
    assert miss_m(with_stop, TARGET) == pytest.approx(miss_m(without, TARGET), abs=15)


def test_driving_the_same_streets_again_adds_nothing(rng):
    errors_deg = drives.errors_deg(rng, CORNER, TARGET)
    laps = [
        drives.columns(CORNER + rng.normal(0, 4, 2) @ [1, 1j], TARGET, errors_deg) for _ in range(8)
    ]
    once, often = (robustdoa.locate(*np.hstack(each), 1) for each in (laps[:1], laps))
    assert often.area_m2 > 0.6 * once.area_m2


def test_distant_transmitter_is_found_from_a_long_road(rng):
    fix = robustdoa.locate(*drive(rng, drives.line(-10e3j, 10e3j), 40e3), 1.0)
    assert fix.contains(*drives.on_earth(40e3))
    assert miss_m(fix, 40e3) < fix.reach_m < 15e3


def test_transmitter_beside_the_road_is_found_to_metres(rng):
    fix = robustdoa.locate(*drive(rng, target=700 + 30j, reflected=0.1), 1.0)
    assert miss_m(fix, 700 + 30j) < 15
    assert fix.contains(*drives.on_earth(700 + 30j))


def test_array_that_is_mounted_askew_is_allowed_for(rng):
    """From a short road an offset only turns the fix, by 140 m here, and nothing shows it."""
    route, target = drives.line(-400, 400), 2000j
    columns = drives.columns(route, target, rng.normal(4, 0.5, len(route)))
    for sigma_deg, is_held in ((0.5, False), (3, True)):
        fix = robustdoa.locate(*columns, 0.5, mounting_sigma_deg=sigma_deg)
        assert fix.contains(*drives.on_earth(target)) == is_held


def test_offset_is_found_by_driving_round_the_transmitter(rng):
    route = 500 * np.exp(2j * np.pi * np.arange(150) / 200)
    columns = drives.columns(route, 100, rng.normal(5, 0.5, len(route)))
    assert miss_m(robustdoa.locate(*columns, 0.5, mounting_sigma_deg=3), 100) < 5


def test_fixed_stations_outvote_one_that_hears_a_reflection(rng):
    stations = np.repeat([0, 3000, 3000j, 2500 + 3000j, -2000 + 1000j], 50)
    errors_deg = rng.normal(0, 1, len(stations)) + 70 * (stations == 3000)
    columns = drives.columns(stations, TARGET, errors_deg)
    fix = robustdoa.locate(*columns, 1.0, station_ids=stations.astype(str))
    assert miss_m(fix, TARGET) < 60
    assert fix.agrees.tolist() == [True, False, True, True, True]


def test_two_fixed_stations_give_their_crossing():
    fix = robustdoa.locate(*drives.columns(np.array([0, 2000j]), TARGET), 1.0)
    assert miss_m(fix, TARGET) < 60


@pytest.mark.parametrize("turn", [1, 25])
def test_two_transmitters_that_take_turns_give_one_and_not_a_place_between(rng, turn):
    other, is_first = 2300 + 300j, np.arange(len(CORNER)) // turn % 2 == 0
    columns = np.where(is_first, *(drive(rng, target=t, reflected=0) for t in (TARGET, other)))
    fix = robustdoa.locate(*columns, 1.0)
    assert min(miss_m(fix, TARGET), miss_m(fix, other)) < 100
    assert not fix.contains(*drives.on_earth((TARGET + other) / 2))


def test_random_bearings_fix_nothing(rng):
    columns = drives.columns(CORNER, TARGET, rng.uniform(0, 360, len(CORNER)))
    assert robustdoa.locate(*columns, 1.0) is None


def test_bad_values_are_passed_over(rng):
    good = np.vstack([drive(rng), np.ones(len(CORNER))])
    bad = [(np.nan, 4, 0, 1), (91, 4, 0, 1), (52, np.inf, 0, 1), (52, 4, np.nan, 1), (52, 4, 0, -1)]
    mixed = np.c_[np.transpose(bad), good]
    assert robustdoa.locate(*mixed).fields() == robustdoa.locate(*good).fields()
    assert robustdoa.locate(*np.transpose(bad)) is None
    assert robustdoa.locate([], [], [], []) is None


def test_wild_positions_do_not_move_the_fix(rng):
    fix = robustdoa.locate(*np.c_[[[0, -52], [0, -176], [10, 20]], drive(rng)], 1.0)
    assert miss_m(fix, TARGET) < 80
    assert fix.reach_m < 400


def test_lists_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="one length"):
        robustdoa.locate([52, 53], [4, 4], [10], 1)


def test_long_drive_is_thinned_least_near_its_end():
    places = Places()
    for north_m in range(0, 60_000, 20):
        places.add(Sighting(*drives.on_earth(north_m), 0.0, 1.0))
    norths_m = np.array([distance_m(drives.HOME, each.place) for each in places.sightings()])
    assert len(norths_m) <= MAX_PLACES
    assert norths_m[0] < 1000
    assert np.diff(norths_m).max() < 1000
    assert np.diff(norths_m)[-20:].max() < 50
