"""Headings and positions at the time of a window, which arrives late and in a frame."""

import numpy as np
import pytest
from gnuradio.robustdoa.clocks import Moment
from gnuradio.robustdoa.station import Station
from gnuradio.robustdoa.tracking import Tracker

START_S, TRUE_DEG, SIGMA_DEG = 1.7e9, 100.0, 0.5
WINDOW, RATE_HZ, FRAME_S = 4096, 31250, 0.437


def heading_deg(time_s):
    """Straight for 6 s, then a turn of 90 degrees in 6 s that peaks at 30 a second, and again."""
    laps, into_s = divmod(time_s, 12)
    share = max(into_s - 6, 0) / 6
    return 330 + 90 * (laps + share - np.sin(2 * np.pi * share) / (2 * np.pi))


def drive(report_s, report_delay_s=0.0, clock_error_s=0.0, frame_delay_s=0.2, wait_s=0.0):
    """The error of each true bearing that is not stale, its error bar, and their share of all."""
    tracker, rng, window_s = Tracker(), np.random.default_rng(1), WINDOW / RATE_HZ
    events = [(time_s + report_delay_s, "report", time_s) for time_s in np.arange(0, 62, report_s)]
    for index in range(8, 440):
        arrival_s = np.ceil((index + 1) * window_s / FRAME_S) * FRAME_S + frame_delay_s
        events += [(arrival_s, "receive", index), (arrival_s + wait_s, "track", index)]
    windows, outputs = {}, []
    for now_s, kind, which in sorted(events):
        if kind == "report":
            own_time = {"time": START_S + which} if report_delay_s else {}
            report = {"heading_deg": heading_deg(which) % 360} | own_time
            tracker.station.report(report, START_S + now_s)
        elif kind == "receive":
            azimuth_deg = rng.normal(TRUE_DEG - heading_deg((which + 0.5) * window_s), SIGMA_DEG)
            message = {"azimuths_deg": [azimuth_deg % 360], "sigmas_deg": [SIGMA_DEG]}
            message |= {"time": START_S + which * window_s + clock_error_s}
            message |= {"offset": which * WINDOW, "snapshots": WINDOW}
            windows[which] = tracker.receive(message, START_S + now_s)
        else:
            outputs.append(tracker.track(windows[which], START_S + now_s))
    fresh = [each for each in outputs if not each["heading_stale"]]
    errors_deg = np.array([abs(each["bearings_deg"][0] - TRUE_DEG) for each in fresh])
    sigmas_deg = np.array([each["sigmas_deg"][0] for each in fresh])
    return errors_deg, sigmas_deg, len(fresh) / len(outputs)


@pytest.mark.parametrize(
    ("options", "worst_deg"),
    [
        ({"report_s": 0.05}, 2),
        ({"report_s": 0.05, "frame_delay_s": 1.5}, 2),
        ({"report_s": 1, "report_delay_s": 0.4, "wait_s": 1.5}, 3.5),
    ],
    ids=["compass", "slow radio", "gps"],
)
def test_true_bearing_holds_through_turns(options, worst_deg):
    errors_deg, sigmas_deg, fresh = drive(**options)
    assert fresh == 1
    assert errors_deg.max() < worst_deg
    assert np.mean(errors_deg < 2 * sigmas_deg) > 0.93
    assert np.median(sigmas_deg) < 1.5


@pytest.mark.parametrize(
    "options",
    [
        {"report_s": 1, "report_delay_s": 0.4},
        {"report_s": 0.05, "clock_error_s": -3600},
        {"report_s": 0.05, "clock_error_s": 7},
    ],
    ids=["no waiting for the gps", "radio's clock slow", "radio's clock fast"],
)
def test_heading_that_is_poorly_known_widens_the_error_bar_or_is_stale(options):
    errors_deg, sigmas_deg, fresh = drive(**options)
    assert fresh > 0.4
    assert np.mean(errors_deg < 2 * sigmas_deg) > 0.9


def test_stated_error_of_a_heading_is_added_and_does_not_average_down():
    tracker = Tracker()
    for step in range(50):
        tracker.station.report({"heading_deg": 10, "heading_sigma_deg": 4}, step / 10)
        output = tracker.update({"azimuths_deg": [5.0], "sigmas_deg": [3.0]}, step / 10)
    assert (output["heading_sigma_deg"], *output["sigmas_deg"]) == pytest.approx([4, 5])


def test_noisy_compass_at_rest_is_not_stale():
    station, rng = Station(), np.random.default_rng(1)
    for step in range(1000):
        station.report({"heading_deg": rng.normal(0, 2)}, step / 20)
        assert not station.fields(step / 20 + 0.05)["heading_stale"]


def test_position_is_interpolated_across_the_antimeridian():
    station = Station()
    for second, longitude_deg in enumerate((179.9997, 179.9999, -179.9999)):
        place = {"latitude_deg": 60, "longitude_deg": longitude_deg, "position_sigma_m": 3}
        station.report(place, second)
    between = station.fields(2, Moment(1.75, lag_s=0.25))
    assert between["longitude_deg"] == pytest.approx(-179.99995, abs=1e-9)
    assert between["position_sigma_m"] == pytest.approx(3)
    assert station.fields(4)["position_sigma_m"] == pytest.approx(22.4, abs=0.2)  # at 11.1 m/s


def test_vehicle_that_parks_after_a_turn_keeps_its_heading_without_a_timeout():
    station = Station(heading_timeout_s=None)
    for second in range(3):
        station.report({"heading_deg": 20 * second}, second)
    assert station.fields(600) == {
        "heading_deg": 40,
        "heading_stale": False,
        "heading_sigma_deg": 0,
    }


@pytest.mark.parametrize(("own_time", "lead_s"), [({"time": 9.7}, 0.8), ({}, 0)])
def test_first_heading_promises_another_only_if_it_is_an_instrument_s(own_time, lead_s):
    station = Station()
    station.report({"heading_deg": 0} | own_time, 10)
    assert station.heading_lead_s(Moment(10.5, lag_s=0.2)) == pytest.approx(lead_s)


def test_nothing_is_interpolated_across_a_long_silence():
    station = Station()
    station.report({"heading_deg": 0}, 0)
    station.report({"heading_deg": 90}, 10)
    assert station.fields(10, Moment(9, lag_s=1)) == {"heading_deg": 0, "heading_stale": True}


@pytest.mark.parametrize(
    "wrong", [{"heading_sigma_deg": -1}, {"time": np.nan}, {"heading_deg": "N"}]
)
def test_malformed_report_changes_nothing(wrong):
    station = Station()
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        station.report({"heading_deg": 1, "latitude_deg": 2, "longitude_deg": 3} | wrong, 0)
    assert station.fields(0) == {}
