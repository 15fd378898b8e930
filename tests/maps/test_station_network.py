import math

import pytest
from gnuradio.robustdoa.maps.station_network import MAX_STATIONS, Network
from support.geodesy import station_message

TARGET, WEST, EAST, NORTH = (52.05, 4.1), (52.0, 4.0), (52.0, 4.2), (52.1, 4.12)


def outcome_with(network=None, **east_changes):
    network = network or Network()
    network.add(station_message("west", WEST, TARGET, time=1000.0), 0)
    network.add(station_message("east", EAST, TARGET, **{"time": 1001.0} | east_changes), 0)
    return network.locate(1)


@pytest.mark.parametrize("changes", [{}, {"time": None}, {"frequency_hz": 433e6 + 200}])
def test_two_stations_give_a_fix(changes):
    fields = outcome_with(**changes).fields()
    assert (fields["latitude_deg"], fields["longitude_deg"]) == pytest.approx(TARGET)
    assert (fields["status"], fields["stations"]) == ("ok", 2)


@pytest.mark.parametrize(
    ("reason", "changes"),
    [
        ("heading_stale", {"heading_stale": True}),
        ("coasting", {"coasting": [1, 0], "bearings_deg": [310, 320], "sigmas_deg": [1, 1]}),
        ("other_frequency", {"frequency_hz": 433.0125e6, "time": 999.0}),
        ("other_time", {"time": 990.0}),
        ("no_heading", {"bearings_deg": None}),
        ("no_position", {"latitude_deg": None}),
        ("no_signal", {"bearings_deg": [], "sigmas_deg": [], "coasting": []}),
        ("uncertain", {"sigmas_deg": [52.0]}),
        ("uncertain", {"sigmas_deg": [math.nan]}),
    ],
)
def test_doubtful_bearing_gives_no_fix_and_is_named(reason, changes):
    outcome = outcome_with(**changes)
    assert (outcome.fix, outcome.left_out) == (None, {"east": reason})


def test_bearings_expire():
    network = Network(max_age_s=5)
    outcome_with(network)
    assert network.locate(4.9).fix
    assert network.locate(5.1).left_out == {"west": "stale", "east": "stale"}


@pytest.mark.parametrize("silence", [{"status": "no_signal"}, {"coasting": [1]}])
def test_pulse_gives_a_fix_though_the_stations_frames_arrive_apart(silence):
    network = Network()
    for name, place, now_s in (("west", WEST, 0.0), ("east", EAST, 0.4)):
        network.add(station_message(name, place, TARGET, time=1000.0), now_s)
        network.add(station_message(name, place, TARGET, time=1000.1, **silence), now_s)
    assert network.locate(0.5).fix
    assert not network.locate(2.1).fix


def test_each_frequency_has_its_own_fix():
    network, targets = Network(), {433e6: TARGET, 434e6: (51.9, 4.05)}
    for name, place in (("west", WEST), ("east", EAST)):
        for frequency_hz, target in targets.items():
            network.add(station_message(name, place, target, frequency_hz=frequency_hz), 0)
        network.add(station_message(name, place, TARGET, frequency_hz=435e6, status="no_signal"), 0)
    outcomes = network.outcomes(3)
    assert len(outcomes) == 2
    for outcome in outcomes:
        place = outcome.fix.latitude_deg, outcome.fix.longitude_deg
        assert place == pytest.approx(targets[outcome.frequency_hz])


def test_clocks_that_disagree_can_be_ignored():
    assert outcome_with(Network(compare_times=False), time=3.0).fix


@pytest.mark.parametrize("odd", [{"time": 2e9}, {"frequency_hz": 868e6}])
def test_odd_station_out_does_not_stop_the_others(odd):
    network = Network()
    network.add(station_message("north", NORTH, TARGET, **odd), 0)
    outcome = outcome_with(network)
    assert (outcome.status, list(outcome.left_out)) == ("ok", ["north"])


def test_extra_error_adds_in_quadrature():
    wider = outcome_with(Network(extra_sigma_deg=math.sqrt(3))).fix
    assert wider.semi_major_m == pytest.approx(2 * outcome_with().fix.semi_major_m)


@pytest.mark.parametrize(
    "wrong",
    [
        {"station_id": None},
        {"latitude_deg": 95.0},
        {"longitude_deg": "east"},
        {"bearings_deg": [math.inf]},
        {"bearings_deg": 5.0},
        {"sigmas_deg": None},
        {"time": math.nan},
    ],
)
def test_malformed_message_changes_nothing(wrong):
    network = Network()
    before = outcome_with(network)
    with pytest.raises((TypeError, ValueError)):
        network.add(station_message("east", NORTH, TARGET, **wrong), 0)
    assert network.locate(1) == before


def test_only_stale_stations_make_room_for_more():
    network = Network()
    for index in range(MAX_STATIONS):
        network.add(station_message(str(index), WEST, TARGET), 0)
    with pytest.raises(ValueError, match="at most 64"):
        network.add(station_message("late", EAST, TARGET), 1)
    assert network.add(station_message("late", EAST, TARGET), 10)
