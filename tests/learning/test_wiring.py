import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import robustdoa
from support.antennas import FREQUENCY_HZ, RING, ROOF, windows

PLAIN = replace(ROOF, coupling=False, scatterers_m=())
SPREAD_DEG = np.array([10, 75, 140, 220, 300])


def check(heard, azimuths_deg=SPREAD_DEG, array=RING):
    return robustdoa.check_wiring(array, FREQUENCY_HZ, heard, azimuths_deg)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_coupling_and_a_roof_are_no_fault(count):
    found = check(windows(SPREAD_DEG[:count]), SPREAD_DEG[:count])
    assert (found.fault, found.array) == ("none", RING)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ([0, 3, 2, 1, 4], "channels 1 and 3 are swapped"),
        ([0, 4, 3, 2, 1], "wired the other way round;"),
        ([0, 2, 3, 1, 4], "channel 1 has antenna 2, channel 2 has antenna 3"),
        ([1, 2, 3, 4, 0], r"turned 7\d degrees to the right"),
    ],
)
def test_cables_in_the_wrong_order_are_named_and_corrected(order, words):
    found = check([samples[order] for samples in windows(SPREAD_DEG)])
    assert re.search(words, found.advice)
    assert found.array.positions_m == pytest.approx(RING.positions_m[order], abs=0.015)


def test_two_bearings_reveal_a_swap_that_a_pilot_has_absorbed():
    order = [1, 0, 2, 3, 4]
    pilot = RING.steering(150, FREQUENCY_HZ)
    heard = [samples[order] * pilot / pilot[order] for samples in windows([30, 150], PLAIN)]
    advice = check(heard, [30, 150]).advice
    assert "channels 0 and 1 are swapped" in advice
    assert "calibrate" in advice


def test_a_diameter_given_for_the_radius_is_named():
    found = check(windows(SPREAD_DEG, PLAIN), array=robustdoa.Array.circular(5, 0.44))
    assert found.fault == "size"
    assert found.array.positions_m == pytest.approx(RING.positions_m, abs=0.005)


def test_a_turned_array_is_measured():
    assert "turned 30 degrees to the left" in check(windows(SPREAD_DEG + 30, PLAIN)).advice


def test_azimuths_in_no_order_blame_no_cable():
    stated = np.arange(0, 360, 15)
    assert check(windows(np.random.default_rng(0).permutation(stated)), stated).fault == "unknown"


def test_one_bearing_is_too_few():
    with pytest.raises(ValueError, match="two azimuths"):
        check(windows([10, 10]), [10, 10])
