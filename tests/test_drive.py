from dataclasses import replace

import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa.drive import Drive, Gps, Leg, Route
from gnuradio.robustdoa.geodesy import path
from gnuradio.robustdoa.simulator import Scene, Source
from support.antennas import FREQUENCY_HZ, RING

START = (48, 11)
EASTWARD = Scene(RING, FREQUENCY_HZ, [Source(90, waveform="tone")], 4000, snr_db=np.inf)
CORNER = Route(START, [Leg.straight(100, 10), Leg.turn(90, 20, 5), Leg(4)])


def test_route_goes_north_turns_right_and_stands():
    pose = CORNER.at([5, 10 + 2 * np.pi, CORNER.duration_s - 1])
    assert pose.point_m == pytest.approx([50, 120 + 20j, 120 + 20j])
    assert pose.heading_deg == pytest.approx([0, 90, 90])


def test_legs_repeat_from_where_they_ended():
    ends_m = CORNER.at(CORNER.duration_s * np.arange(1, 6)).point_m
    assert ends_m == pytest.approx([120 + 20j, 100 + 140j, -20 + 120j, 0, 120 + 20j], abs=1e-9)
    assert Route(START, [Leg(2, 5)], 90).at([7]).point_m == pytest.approx([35j])


def test_turning_right_moves_the_source_left():
    drive = Drive(EASTWARD, Route(START, [Leg(9, 0, 90)]))
    samples = drive.take(5 * 4000)[:, -64:]
    found = robustdoa.Estimator(RING, FREQUENCY_HZ, sources=1).estimate(samples)
    assert found.azimuths_deg == pytest.approx([40.08], abs=0.05)


def test_approach_raises_the_frequency():
    row = Drive(EASTWARD, Route(START, [Leg(10, 14)], 90)).take(4000)[0]
    shift_hz = np.angle(np.vdot(row[:-1], row[1:])) * 4000 / (2 * np.pi)
    assert shift_hz == pytest.approx(14 / 0.6909, rel=0.01)


def test_reflections_fade_on_the_move_and_not_at_rest():
    scene = replace(EASTWARD, reflections=12)
    spreads = [np.abs(Drive(scene, Route(START, [Leg(9, v)])).take(8000)[0]).std() for v in (0, 9)]
    assert spreads == pytest.approx([0, np.sqrt(0.05)], abs=0.05)


def test_stream_is_the_same_however_it_is_read():
    whole, pieces = Drive(EASTWARD, CORNER), Drive(EASTWARD, CORNER)
    assert np.array_equal(whole.take(3000), np.hstack([pieces.take(n) for n in (7, 1993, 1000)]))


def test_reports_come_each_second_with_errors_and_no_course_at_rest():
    drive = Drive(replace(EASTWARD, sample_rate_hz=10), Route(START, [Leg(200, 10), Leg(20)]))
    drive.take(2100)
    reports = drive.reports()
    assert [report["time"] - drive.start_time_s for report in reports] == list(range(211))
    assert not drive.reports()
    assert not any("heading_deg" in report for report in reports[200:])
    errors = [(report["heading_deg"] + 180) % 360 - 180 for report in reports[:200]]
    assert np.std(errors) == pytest.approx(2, rel=0.2)
    last = reports[-1]["latitude_deg"], reports[-1]["longitude_deg"]
    assert path(START, last).length_m == pytest.approx(2000, abs=10)
    assert path(START, drive.place_of(0))[:2] == pytest.approx((2000, 90))


def test_course_lags_in_a_turn():
    drive = Drive(EASTWARD, Route(START, [Leg(9, 4, 90)]), gps=Gps(1, 0, 0, lag_s=0.5))
    drive.take(8000)
    assert drive.reports()[2]["heading_deg"] == pytest.approx(15, abs=1e-3)
