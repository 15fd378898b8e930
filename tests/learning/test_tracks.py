import numpy as np
import pytest
from gnuradio.robustdoa.learning.assessment import uncovered
from gnuradio.robustdoa.learning.sightings import Signature
from gnuradio.robustdoa.learning.tracks import Transmitter, on_drive
from support.antennas import FREQUENCY_HZ, RING

TIMES_S = 1000 + np.arange(0.25, 30, 0.5)
EAST = Transmitter(bearing_deg=90)


def label(reports, transmitter=EAST):
    waves = RING.steering(90 - 15 * (TIMES_S - 1000), FREQUENCY_HZ).T
    signatures = [Signature(wave, 1e-4, FREQUENCY_HZ) for wave in waves]
    return on_drive(signatures, TIMES_S, reports, transmitter, RING)


def turning(clock_s=0.0, delay_s=0.0):
    return [
        {"heading_deg": 15 * t % 360, "time": 1000 + t + clock_s, "arrived_s": 1000 + t + delay_s}
        for t in range(31)
    ]


def assert_true(sightings):
    assert sightings.azimuths_deg == pytest.approx(90 - 15 * (sightings.times_s - 1000))


def test_headings_go_by_their_own_time_however_late_they_come():
    sightings, notes = label(turning(delay_s=0.8))
    assert_true(sightings)
    assert len(notes) == 1
    assert "mostly one way" in notes[0]


@pytest.mark.parametrize("clock_s", [7, -1e9])
def test_a_receiver_with_another_clock_is_matched_by_arrival(clock_s):
    sightings, notes = label(turning(clock_s))
    assert_true(sightings)
    assert "different clocks" in notes[0]


def test_reports_that_pass_a_backlog_of_samples_go_by_their_own_time():
    assert_true(label(turning(delay_s=-3)).sightings)
    assert_true(label([report | {"arrived_s": 1000} for report in turning()]).sightings)


def test_windows_in_a_gap_of_the_headings_are_left_out():
    sightings, _ = label(turning()[:10] + turning()[15:])
    assert_true(sightings)
    assert len(sightings) == len(TIMES_S) - 12


def test_positions_may_come_apart_from_headings():
    places = [{"latitude_deg": 0, "longitude_deg": 0, "time": 1000.5, "arrived_s": 1000.5}]
    assert_true(label(turning() + places, Transmitter((0, 0.1))).sightings)
    with pytest.raises(ValueError, match="no positions"):
        label(turning(), Transmitter((0, 0.1)))


def test_gaps_are_named_across_north_and_within_a_line_s_sector():
    assert uncovered((0, 360), [40, 60, 130, 150]) == [(60, 130), (150, 40)]
    assert uncovered((-90, 90), [-80, -60, 350, 10, 170]) == [(-60, -10), (10, 90)]
    assert uncovered((0, 360), []) == [(0, 360)]
    assert uncovered((0, 360), range(0, 360, 30)) == []
