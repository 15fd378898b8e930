import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import reference
from gnuradio.robustdoa.learning.lesson import LearningWarning
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.study.baselines import Baseline
from support.antennas import (
    FREQUENCY_HZ,
    RING,
    ROOF,
    ROUND_DEG,
    errors_and_sigmas,
    learned,
    rms_error_deg,
    windows,
)
from support.flowgraph import Collector, messages_from, running


@pytest.fixture(scope="module")
def array():
    return learned()


def taught(heard, stated_deg, frequency_hz=FREQUENCY_HZ):
    return RING.with_response(robustdoa.learn_response(RING, frequency_hz, heard, stated_deg))


def share_covered(*arguments):
    errors, sigmas = errors_and_sigmas(*arguments)
    return np.mean(np.abs(errors) < 1.96 * sigmas)


def test_degrees_of_error_become_a_tenth(array):
    assert rms_error_deg(RING) > 2
    assert rms_error_deg(array) < 0.15
    assert share_covered(array) > 0.88


def test_two_sources_are_counted_and_placed(array):
    samples = Simulator(replace(ROOF, sources=[Source(40), Source(155, -3)]), 3).take(2048)
    found = robustdoa.Estimator(array, FREQUENCY_HZ).estimate(samples).azimuths_deg
    assert found == pytest.approx([40, 155], abs=0.4)


def test_wrong_and_reflected_bearings_are_set_aside():
    heard = windows(ROUND_DEG)
    heard[4], heard[20] = windows([200, ROUND_DEG[20] + 12])
    echo = replace(ROOF, sources=[Source(ROUND_DEG[30]), Source(100, -5)], coherent=True)
    heard[30] = Simulator(echo).take(1024)
    assert rms_error_deg(taught(heard, ROUND_DEG)) < 0.25


def test_errors_of_the_stated_azimuths_are_averaged_and_reach_the_error_bars():
    stated = np.arange(0, 360, 4.0)
    array = taught(windows(stated + np.random.default_rng(1).normal(0, 2, 90)), stated)
    assert rms_error_deg(array) < 1
    assert share_covered(array) > 0.85


def test_an_uncalibrated_receiver_is_learned_with_the_antennas():
    scene = replace(ROOF, phase_error_deg=[0, 170, -80, 60, -140])
    assert rms_error_deg(learned(scene=scene), scene) < 0.15


@pytest.mark.parametrize(
    "scene", [ROOF, replace(ROOF, scatterers_m=[(0, 0)])], ids=["roof", "mast"]
)
def test_an_unseen_sector_has_the_geometry_s_accuracy_and_says_so(scene):
    array, unseen = learned(np.arange(0, 91, 10), scene), range(140, 320, 5)
    assert rms_error_deg(array, scene, range(5, 90, 10)) < 0.2
    assert rms_error_deg(array, scene, unseen) < 1.3 * rms_error_deg(RING, scene, unseen)
    assert share_covered(array, scene, unseen) > 0.85


def test_frequencies_are_interpolated_and_others_warned_of():
    scenes = [replace(ROOF, frequency_hz=hz) for hz in (420e6, 432e6, 444e6)]
    heard = [window for scene in scenes for window in windows(ROUND_DEG, scene)]
    array = taught(heard, np.tile(ROUND_DEG, 3), np.repeat([420e6, 432e6, 444e6], 36))
    assert rms_error_deg(array, replace(ROOF, frequency_hz=426e6)) < 0.25
    with pytest.warns(robustdoa.GeometryWarning, match="learned|measured"):
        robustdoa.Estimator(array, 480e6)


def test_far_from_both_of_two_frequencies_the_error_bars_widen():
    scenes = [replace(ROOF, frequency_hz=hz) for hz in (300e6, 560e6)]
    heard = [window for scene in scenes for window in windows(ROUND_DEG, scene)]
    array = taught(heard, np.tile(ROUND_DEG, 2), np.repeat([300e6, 560e6], 36))
    assert rms_error_deg(array, scenes[1]) < 0.2
    assert share_covered(array) > 0.8


def test_array_compares_copies_and_pickles_with_its_response(array):
    for twin in (pickle.loads(pickle.dumps(array)), copy.deepcopy(array)):
        assert (twin, hash(twin)) == (array, hash(array))
        assert np.array_equal(twin.steering(33, FREQUENCY_HZ), array.steering(33, FREQUENCY_HZ))
    assert array != RING
    assert array.with_response(None) == RING
    with pytest.raises(ValueError, match="read-only"):
        array.response.gains[0] = 0


def test_the_estimator_block_and_the_drop_in_use_it(array, tmp_path):
    samples = windows([100])[0]
    robustdoa.write_response(tmp_path / "r", array.response)
    drop_in = robustdoa.doa_music(1024, 433.92, 0.22, response=tmp_path / "r")
    graph = gr.top_block()
    for channel, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, False, 1024), (drop_in, channel))
    sent = Collector(graph, drop_in)
    with running(graph):
        found = sent.wait_for(1)
    found += messages_from(robustdoa.doa_estimator(array, FREQUENCY_HZ, 1024), samples)
    assert [each["azimuths_deg"][0] for each in found] == pytest.approx([100, 100], abs=0.3)
    assert abs(errors_and_sigmas(RING, ROOF, [100])[0][0]) > 1


def test_simulator_plays_the_response(array):
    replayed = Scene(array, FREQUENCY_HZ, snr_db=20)
    assert rms_error_deg(RING, replayed) == pytest.approx(rms_error_deg(RING), rel=0.1)


def test_every_method_uses_the_response(array):
    azimuth = ROUND_DEG[np.argmax(np.abs(errors_and_sigmas(RING, ROOF, ROUND_DEG)[0]))] + 1
    samples = windows([azimuth], replace(ROOF, impulse_rate=0, snr_db=30), 32)[0]
    found = [
        robustdoa.Estimator(array, FREQUENCY_HZ, 1, "admm").estimate(samples),
        Baseline(array, FREQUENCY_HZ, 1, "music").estimate(samples),
        reference.estimate(samples, array, FREQUENCY_HZ, 1),
    ]
    assert [each.azimuths_deg[0] for each in found] == pytest.approx([azimuth] * 3, abs=0.7)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (robustdoa.Array.circular(4, 0.22), "5 elements"),
        (robustdoa.Array.circular(5, 0.25), "30 mm"),
    ],
)
def test_response_of_another_array_is_refused(array, other, words):
    with pytest.raises(ValueError, match=f"another array.*{words}"):
        other.with_response(array.response)


def test_positions_may_be_rounded_and_have_another_origin(array):
    moved = robustdoa.Array(RING.positions_m.round(3) + 1).with_response(array.response)
    assert rms_error_deg(moved) < 0.2


def test_windows_without_a_signal_are_left_out_with_a_warning():
    heard = windows(ROUND_DEG)
    heard[3], heard[9] = np.zeros_like(heard[3]), np.full_like(heard[9], np.nan)
    heard[20] = Simulator(replace(ROOF, sources=[])).take(1024)
    with pytest.warns(LearningWarning, match="in 3 windows"):
        assert rms_error_deg(taught(heard, ROUND_DEG)) < 0.25


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"azimuths_deg": [0, 90]}, "3 windows and 2 azimuths"),
        ({"azimuths_deg": [5, 5, 365]}, "two azimuths or more"),
        ({"azimuths_deg": [0, 90, np.nan]}, "finite"),
        ({"frequency_hz": [4e8, 4e8]}, "2 frequencies for 3"),
        ({"windows": [w.T for w in windows([0, 90, 180])]}, "transposed"),
        ({"windows": np.zeros((3, 5, 256), complex)}, "no signal stands out"),
        ({"windows": np.array(windows([0, 90, 180])) * np.c_[[1, 1, 0, 1, 1]]}, "channel 2"),
    ],
)
def test_wrong_arguments_are_named(change, words):
    right = {"frequency_hz": FREQUENCY_HZ, "windows": windows([0, 90, 180])}
    with pytest.raises(ValueError, match=words):
        robustdoa.learn_response(RING, **right | {"azimuths_deg": [0, 90, 180]} | change)
