"""What else is known of each source: its elevation, its mirror image and its waveform."""

import numpy as np
import pytest
from gnuradio.robustdoa import Array, Estimator, learn_response
from gnuradio.robustdoa.simulator import Simulator, Source
from support.scenes import FREQUENCY_HZ, LINE, RING, draw, noise, scene, turn_deg

RAISED = Array(np.vstack([Array.circular(4, 0.3).positions_m, [0, 0, 0.35]]))
PANEL = Array([[0, y, z] for y in (-0.45, 0, 0.45) for z in (0, 0.45)])


def from_above(array, directions_deg, seed=0, snapshots=1024):
    """At 10 dB, with impulses. The waves are worked out here, and not by the array."""
    azimuths, elevations = np.deg2rad(directions_deg).T
    level = np.cos(elevations)
    toward = [np.cos(azimuths) * level, -np.sin(azimuths) * level, np.sin(elevations)]
    waves = np.exp(2j * np.pi * array.positions_m @ toward)
    shape = (len(array), snapshots)
    hits = np.random.default_rng(seed).random(shape) < 0.05
    signals = waves @ noise((len(azimuths), snapshots), seed + 1000)
    return signals + noise(shape, seed) * (0.316 + 10 * hits)


def located(array, directions_deg, count=30, **options):
    finder = Estimator(array, FREQUENCY_HZ, **{"elevation": True} | options)
    return [finder.estimate(from_above(array, directions_deg, seed)) for seed in range(count)]


@pytest.mark.parametrize(
    ("array", "azimuth_deg", "elevation_deg", "signed"),
    [
        (RING, 200, 40, False),
        (RING, 200, 80, False),
        (RAISED, 70, -25, True),
        (RAISED, 70, 0, True),
        (PANEL, -30, 35, True),
    ],
)
def test_both_angles_are_found_within_their_error_bars(array, azimuth_deg, elevation_deg, signed):
    results = located(array, [(azimuth_deg, elevation_deg)], 100)
    assert {(len(r.azimuths_deg), r.elevation_is_signed) for r in results} == {(1, signed)}
    errors = np.abs(
        [
            (turn_deg(r.azimuths_deg[0], azimuth_deg), r.elevations_deg[0] - elevation_deg)
            for r in results
        ]
    )
    sigmas = np.array([(r.sigmas_deg[0], r.elevation_sigmas_deg[0]) for r in results])
    assert (np.mean(errors < 1.96 * sigmas, axis=0) >= 0.87).all()
    assert np.median(sigmas) < 1


def test_flat_array_gives_the_angle_above_its_plane():
    (result,) = located(RING, [(200, -40)], 1)
    assert result.elevations_deg == pytest.approx([40], abs=1)


@pytest.mark.parametrize("elevation_deg", [0, 3, 6])
def test_error_bar_of_a_flat_array_widens_at_the_horizon(elevation_deg):
    results = located(RING, [(200, elevation_deg)], 60)
    sigmas = np.array([result.elevation_sigmas_deg[0] for result in results])
    errors = np.abs([result.elevations_deg[0] - elevation_deg for result in results])
    assert np.mean(errors <= 1.96 * sigmas) >= 0.9
    assert 0.7 < np.median(sigmas) < 5


def test_nearly_flat_array_admits_that_the_source_may_be_below():
    array = Array(RING.positions_m + np.outer([0.0005, 0.009, 0.009, 0, 0], [0, 0, 1]))
    (result,) = located(array, [(162, 40)], 1)
    assert abs(result.elevations_deg[0] - 40) < 1.96 * result.elevation_sigmas_deg[0]


def test_two_sources_on_one_azimuth_are_parted_by_elevation():
    (result,) = located(Array.circular(8, 0.55), [(100, 15), (100, 65)], 1)
    assert sorted(result.elevations_deg) == pytest.approx([15, 65], abs=2)


@pytest.mark.parametrize(
    "array",
    [Array.circular(8, 0.55), Array([[x, y] for x in (-0.4, 0, 0.4) for y in (-0.4, 0, 0.4)])],
    ids=["ring", "square"],
)
@pytest.mark.parametrize("elevation_deg", [15, 30, 45])
def test_raised_source_is_one_source_without_elevation(array, elevation_deg):
    results = located(array, [(20, elevation_deg)], elevation=False)
    assert [list(r.azimuths_deg) for r in results] == [[pytest.approx(20, abs=1)]] * 30
    assert results[0].elevations_deg is None


def learned_ring():
    azimuths_deg = range(0, 360, 30)
    windows = [draw(scene(azimuth, snr_db=30), 256) for azimuth in azimuths_deg]
    return RING.with_response(learn_response(RING, FREQUENCY_HZ, windows, azimuths_deg))


@pytest.mark.parametrize(
    ("make_array", "options", "reason"),
    [
        (lambda: LINE, {}, "a line sees only the angle from its own axis"),
        (lambda: Array([[0, k, k] for k in (0, 0.3, 0.6)]), {}, "a line"),
        (learned_ring, {}, "learned on the horizon alone"),
        (lambda: RING, {"method": "admm"}, "azimuths alone"),
        (lambda: RING, {"elevation": "yes"}, "True or False"),
    ],
)
def test_elevation_is_refused_with_the_reason(make_array, options, reason):
    with pytest.raises((ValueError, TypeError), match=reason):
        Estimator(make_array(), FREQUENCY_HZ, **{"elevation": True} | options)


@pytest.mark.parametrize(
    ("array", "azimuth_deg", "mirror_deg"),
    [(LINE, 30, 150), (PANEL, -30, 210), (Array([[0, 0], [0.4, 0], [0.8, 0]]), 50, 310)],
)
def test_line_gives_the_mirror_image(array, azimuth_deg, mirror_deg):
    (result,) = located(array, [(azimuth_deg, 0)], 1, elevation=False)
    assert result.mirrors_deg == pytest.approx([mirror_deg], abs=1)
    assert located(RING, [(30, 0)], 1)[0].mirrors_deg is None


def quality_db(output, wave):
    """The wave's power in the output, over that of all else."""
    share = abs(np.vdot(wave, output)) ** 2 / (np.vdot(wave, wave) * np.vdot(output, output)).real
    return 10 * np.log10(share / (1 - share))


@pytest.mark.parametrize(
    "antennas",
    [{}, {"scatterers_m": [(0, 0)], "gain_error_db": 1, "phase_error_deg": 5}],
    ids=["ideal", "mast"],
)
def test_each_waveform_is_free_of_the_other_and_of_impulses(antennas):
    what = scene(Source(40, 15), 200, snr_db=20, impulse_rate=0.02, impulse_db=40, **antennas)
    truth = Simulator(what).take_with_truth(4096)
    result = Estimator(RING, FREQUENCY_HZ).estimate(truth.samples, waveforms=True)
    assert result.waveforms.shape == (2, 4096)
    assert quality_db(result.waveforms[0], truth.waveforms[0]) > 28
    assert quality_db(result.waveforms[1], truth.waveforms[1]) > 20


@pytest.mark.parametrize("method", ["adaptive", "admm"])
def test_waveforms_are_the_rows_of_x(method):
    what = scene(Source(-5, 3), 25, array=LINE, snr_db=20)
    truth = Simulator(what).take_with_truth(200)
    result = Estimator(LINE, FREQUENCY_HZ, 2, method).estimate(truth.samples, waveforms=True)
    assert np.linalg.norm(result.waveforms - truth.waveforms) < 0.15 * np.linalg.norm(
        truth.waveforms
    )


@pytest.mark.parametrize("weaker_db", [0, -12])
def test_carriers_that_are_nearly_coherent_are_still_parted(weaker_db):
    carriers = Source(40, 0, "tone", 1000), Source(200, weaker_db, "tone", 1100)
    truth = Simulator(scene(*carriers, snr_db=30, impulse_rate=0)).take_with_truth(2048)
    result = Estimator(RING, FREQUENCY_HZ).estimate(truth.samples, waveforms=True)
    in_order = result.waveforms[np.argsort(result.azimuths_deg)]
    assert min(map(quality_db, in_order, truth.waveforms)) > 18


def test_burst_is_nulled_in_the_steady_waveform_and_has_its_own():
    burst = Source(230, 20, duty_cycle=0.2, burst_period_s=4.096e-3, burst_start_s=1e-3)
    truth = Simulator(scene(100, burst, snr_db=20, impulse_rate=0)).take_with_truth(4096)
    result = Estimator(RING, FREQUENCY_HZ).estimate(truth.samples, waveforms=True)
    assert min(map(quality_db, result.waveforms, truth.waveforms)) > 18


def test_waveforms_come_only_on_request_and_are_empty_without_a_source():
    finder = Estimator(RING, FREQUENCY_HZ)
    assert finder.estimate(draw(scene(100))).waveforms is None
    assert finder.estimate(noise((5, 300)), waveforms=True).waveforms.shape == (0, 300)
