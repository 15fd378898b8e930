"""Bearings of a given number of sources, and what happens to bad input."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.robustdoa import AdmmOptions, Array, Estimator
from gnuradio.robustdoa.simulator import Simulator, Source
from support.scenes import FREQUENCY_HZ, LINE, RING, draw, finds, scene, share, trials, turn_deg

METHODS = ["adaptive", "admm"]


def tone(phases_deg, snapshots=64):
    return np.outer(np.exp(1j * np.deg2rad(phases_deg)), np.exp(0.3j * np.arange(snapshots)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("snapshots", [1, 30, 300])
def test_ring_element_nearest_the_source_leads(method, snapshots):
    samples = tone([0, -126.27, -152.66, -42.71, 51.64], snapshots)
    result = Estimator(Array.circular(5, 0.3), FREQUENCY_HZ, 1, method).estimate(samples)
    assert result.azimuths_deg == pytest.approx([300], abs=0.01)
    assert result.grid_deg[result.spectrum_db.argmax()] == pytest.approx(300, abs=1)


@pytest.mark.parametrize(("sector_deg", "azimuth_deg"), [(None, 30), ((90, 270), 150)])
def test_line_gives_the_bearing_or_its_mirror_image(sector_deg, azimuth_deg):
    finder = Estimator(Array.linear(4, 0.5), FREQUENCY_HZ, sector_deg=sector_deg)
    assert finder.estimate(tone([0, 90, 180, 270])).azimuths_deg == pytest.approx([azimuth_deg])


def test_noiseless_carrier_at_the_tuned_frequency_is_no_stuck_channel():
    result = Estimator(RING, FREQUENCY_HZ).estimate(RING.steering([77] * 500, FREQUENCY_HZ))
    assert (result.azimuths_deg, result.bad_channels) == (pytest.approx([77]), [])


def test_ring_sector_may_cross_zero():
    results = trials(scene(350), count=3, sector_deg=(-30, 30))
    assert [result.azimuths_deg[0] for result in results] == pytest.approx([350] * 3, abs=0.6)


@pytest.mark.parametrize("kind", ["element", "snapshot", "directional"])
@pytest.mark.parametrize("impulse_db", [10, 40])
def test_error_in_impulses_is_near_the_bound(kind, impulse_db):
    what = scene(123.4, impulse_kind=kind, impulse_db=impulse_db)
    errors = [turn_deg(r.azimuths_deg, 123.4) for r in trials(what, count=200, sources=1)]
    # A ring's bound, given the 90% of samples that are not hit: 1 / (T SNR M (2 pi r)^2).
    bound_deg = np.rad2deg((0.9 * 1024 * 10 * 5 * (2 * np.pi * 0.35) ** 2) ** -0.5)
    assert np.sqrt(np.mean(np.square(errors))) < 1.2 * bound_deg


def test_error_in_cauchy_noise_is_near_the_bound():
    results = trials(scene(123.4, noise_alpha=1, impulse_rate=0), count=200, sources=1)
    errors = [turn_deg(result.azimuths_deg, 123.4) for result in results]
    # Cauchy noise of this scale has 6/5 of the information of Gaussian noise.
    bound_deg = np.rad2deg((1.2 * 1024 * 10 * 5 * (2 * np.pi * 0.35) ** 2) ** -0.5)
    assert np.sqrt(np.mean(np.square(errors))) < 1.5 * bound_deg


@pytest.mark.parametrize(
    ("what", "snapshots", "within_deg"),
    [
        (scene(-10.8, -6.8, array=LINE), 30, 1.5),
        (scene(-5, 25, array=LINE, impulse_rate=0.3), 30, 0.6),
        (scene(-5, 25, array=LINE, snr_db=40), 30, 0.02),
        (scene(-5, 25, array=LINE), 5, 1.5),
        (scene(40, 190, coherent=True), 1024, 1.5),
        (scene(10, 130, 250), 1024, 1.5),
        (scene(200, eight_bit=True), 1024, 0.6),
        (scene(200, noise_alpha=1.2, impulse_rate=0), 1024, 1),
        (
            scene(200, array=Array([[0, 0, 1], [0.3, 0.1, 0], [-0.1, 0.4, 0], [0.2, 0.5, 2]])),
            512,
            1,
        ),
    ],
)
def test_hard_scenes_are_resolved(what, snapshots, within_deg):
    truth = [source.azimuth_deg for source in what.sources]
    assert share(trials(what, snapshots, sources=len(truth)), finds(truth, within_deg)) == 1


def test_sources_come_strongest_first_with_their_powers():
    (result,) = trials(scene(Source(40, -6), Source(200, 3), snr_db=20), 4096, count=1)
    assert result.azimuths_deg == pytest.approx([200, 40], abs=0.3)
    assert result.powers_db == pytest.approx([3, -6], abs=0.2)
    assert result.snrs_db == pytest.approx([23, 14], abs=0.3)
    assert result.outlier_fraction == pytest.approx(0.1, abs=0.015)


def test_every_part_of_a_long_window_counts():
    samples = draw(scene(100, snr_db=30), 2**16)
    finder = Estimator(RING, FREQUENCY_HZ, 1)
    before = finder.estimate(samples).azimuths_deg[0]
    for start in (0, 30_019, 2**16 - 8):
        nudged = samples.copy()
        nudged[:, start : start + 8] = RING.steering(101, FREQUENCY_HZ)
        shift = finder.estimate(nudged).azimuths_deg[0] - before
        assert shift == pytest.approx(8 / 2**16, rel=0.6)


@pytest.mark.parametrize("method", METHODS)
def test_outliers_and_cleaned_samples_come_on_request(method):
    truth = Simulator(scene(-5, 25, array=LINE, snr_db=20)).take_with_truth(60)
    finder = Estimator(LINE, FREQUENCY_HZ, 2, method)
    result = finder.estimate(truth.samples, outliers=True)
    assert result.cleaned + result.outliers == pytest.approx(truth.samples, abs=1e-5)
    assert np.mean((result.outliers != 0) == truth.hit) > 0.97
    waves = LINE.steering([-5, 25], FREQUENCY_HZ) @ truth.waveforms
    assert np.linalg.norm(result.cleaned - waves) < 0.2 * np.linalg.norm(truth.samples - waves)
    assert finder.estimate(truth.samples).outliers is None


def test_result_depends_on_its_window_alone():
    samples = draw(scene(10, 130))
    finder = Estimator(RING, FREQUENCY_HZ)
    first = finder.estimate(samples)
    finder.estimate(draw(scene(77, impulse_kind="directional"), 5000) * [[1], [0], [1], [1], [9]])
    again = finder.estimate(np.asfortranarray(samples, complex))
    assert repr(again) == repr(first)
    assert np.array_equal(again.azimuths_deg, first.azimuths_deg)
    assert np.array_equal(again.spectrum_db, first.spectrum_db)


def test_threads_may_share_an_estimator():
    finder = Estimator(RING, FREQUENCY_HZ)
    windows = [draw(scene(azimuth), 4096) for azimuth in range(10, 350, 10)]
    with ThreadPoolExecutor(4) as pool:
        found = [result.azimuths_deg[0] for result in pool.map(finder.estimate, windows)]
    assert found == pytest.approx(list(range(10, 350, 10)), abs=0.4)


def test_other_threads_run_during_an_estimate():
    finder = Estimator(RING, FREQUENCY_HZ, 1, "admm")
    samples = draw(scene(100), 512)
    cleaned = np.full(samples.shape, np.nan, np.complex64)
    worker = threading.Thread(target=finder._native.estimate, args=(samples, cleaned))
    worker.start()
    # The buffer holds the adaptive method's answer while the paper's is being worked out.
    seen = set()
    while worker.is_alive():
        seen.add(cleaned.tobytes())
    assert seen - {np.full_like(cleaned, np.nan).tobytes(), cleaned.tobytes()}


@pytest.mark.parametrize("method", METHODS)
def test_a_few_non_finite_samples_are_outliers(method):
    samples = draw(scene(100, impulse_rate=0), 200)
    samples[0, 3], samples[2, 50], samples[:, 99] = np.nan, np.inf, complex(1, -np.inf)
    result = Estimator(RING, FREQUENCY_HZ, 1, method).estimate(samples, outliers=True)
    assert result.azimuths_deg == pytest.approx([100], abs=1)
    assert np.isfinite(result.cleaned).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("value", "status"), [(0, "no_signal"), (np.nan, "bad_samples"), (np.inf, "bad_samples")]
)
def test_empty_window_gives_a_status_and_the_next_is_right(method, value, status):
    finder = Estimator(RING, FREQUENCY_HZ, 1, method)
    result = finder.estimate(np.full((5, 300), value, np.complex64))
    assert (result.status, len(result.azimuths_deg)) == (status, 0)
    assert np.isfinite(result.spectrum_db).all()
    assert finds([100], 1)(finder.estimate(draw(scene(100), 300)))


def test_zero_padding_changes_little():
    samples = np.pad(draw(scene(100), 300), ((0, 0), (70_000, 5)))
    assert finds([100], 1)(Estimator(RING, FREQUENCY_HZ).estimate(samples))


@pytest.mark.parametrize(
    ("samples", "error", "message"),
    [
        (np.ones((100, 5), complex), ValueError, r"\(100, 5\).*5 elements.*transposed"),
        (np.ones((4, 100), complex), ValueError, r"\(4, 100\).*5 elements"),
        (np.ones(5, complex), ValueError, r"\(5,\)"),
        (np.ones((5, 0), complex), ValueError, "1 to 4194304 snapshots, not 0"),
        (np.empty((5, 2**22 + 1), np.complex64), ValueError, "not 4194305; split"),
        (np.ones((5, 100)), TypeError, "float64.*complex"),
        ([[1j, 2], [1j]], ValueError, "differ in length"),
    ],
)
def test_wrong_samples_are_named(samples, error, message):
    with pytest.raises(error, match=message):
        Estimator(RING, FREQUENCY_HZ).estimate(samples)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sources": 5}, "sources is 5, but 5 elements can locate 1 to 4"),
        ({"sources": 0}, "sources is 0"),
        ({"sources": 1.5}, "sources must be a whole number"),
        ({"max_sources": 0}, "max_sources"),
        ({"frequency_hz": -1}, "frequency_hz must be positive, not -1"),
        ({"frequency_hz": np.nan}, "frequency_hz"),
        ({"method": "music"}, "'adaptive' or 'admm', not 'music'"),
        ({"target": "burst"}, "'steady' or 'bursts', not 'burst'"),
        ({"sector_deg": (350, 10)}, r"\(350, 10\).*crosses 0"),
        ({"sector_deg": 30}, "lowest, highest"),
        ({"array": [[0, 0], [0, 1]]}, "robustdoa.Array"),
        ({"method": "admm", "admm": AdmmOptions(beta=1)}, "beta"),
    ],
)
def test_wrong_options_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Estimator(**{"array": RING, "frequency_hz": FREQUENCY_HZ, **changes})
