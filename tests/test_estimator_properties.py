"""Changes to the input that must leave the bearings as they were."""

import numpy as np
import pytest
from gnuradio.robustdoa import Array, Estimator
from gnuradio.robustdoa.simulator import Source
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import FREQUENCY_HZ, RING, draw, scene, turn_deg

quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)
angles_deg = st.floats(0, 360)


@st.composite
def windows(pick):
    azimuth_deg = pick(angles_deg)
    sources = [Source(azimuth_deg), Source(azimuth_deg + 130, -5)][: pick(st.integers(1, 2))]
    what = scene(*sources, snr_db=20)
    return draw(what, pick(st.sampled_from([32, 200, 1500])), pick(st.integers(0, 1000)))


def assert_same_bearings(samples, changed_samples, changed_array=RING, turned_deg=0):
    before = Estimator(RING, FREQUENCY_HZ).estimate(samples)
    after = Estimator(changed_array, FREQUENCY_HZ).estimate(changed_samples)
    assert len(after.azimuths_deg) == len(before.azimuths_deg) > 0
    moved_deg = turn_deg(after.azimuths_deg, before.azimuths_deg + turned_deg)
    assert np.all(np.abs(moved_deg) < 0.05 * before.sigmas_deg)
    return before, after


@quick
@given(windows(), st.floats(-500, 500))
def test_scale_changes_only_the_powers(samples, gain_db):
    before, after = assert_same_bearings(samples, samples * 10 ** (gain_db / 20))
    assert after.powers_db - gain_db == pytest.approx(before.powers_db, abs=0.01)


@quick
@given(windows(), angles_deg)
def test_common_phase_changes_nothing(samples, phase_deg):
    assert_same_bearings(samples, samples * np.exp(1j * np.deg2rad(phase_deg)))


@quick
@given(windows(), st.permutations(range(5)))
def test_order_of_channels_changes_nothing(samples, order):
    assert_same_bearings(samples, samples[order], Array(RING.positions_m[order]))


@quick
@given(windows(), angles_deg, st.floats(-1e3, 1e3))
def test_bearings_turn_with_the_array_and_ignore_where_it_stands(samples, turned_deg, shift_m):
    turned = RING.positions_m @ [1, 1j, 0] * np.exp(-1j * np.deg2rad(turned_deg)) + shift_m
    array = Array(np.column_stack([turned.real, turned.imag]))
    assert_same_bearings(samples, samples, array, turned_deg)
