import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.study.baselines import BASELINES, MAX_SNAPSHOTS, Baseline
from gnuradio.robustdoa.study.baselines.sbl_tyler import tyler_level
from gnuradio.robustdoa.study.baselines.subspace import fit_low_rank
from scipy import optimize
from support.scenes import FREQUENCY_HZ, LINE, RING, draw, finds, noise, scene

each_baseline = pytest.mark.parametrize("method", BASELINES)
SCATTERED = Array(
    [[0, 0], [0.4, 0.1], [0.1, 0.7], [-0.5, 0.3], [-0.7, -0.4], [0.2, -0.6], [0.9, -0.3]]
)


def estimate(method, what, samples, **options):
    return Baseline(what.array, FREQUENCY_HZ, len(what.sources), method, **options).estimate(
        samples
    )


@each_baseline
def test_worked_phases_give_their_azimuth(method):
    snapshot = np.exp(1j * np.deg2rad([[0], [-126.27], [-152.66], [-42.71], [51.64]]))
    samples = snapshot * noise((1, 40)) + 0.003 * noise((5, 40), seed=1)
    result = Baseline(Array.circular(5, 0.3), FREQUENCY_HZ, 1, method).estimate(samples)
    assert result.azimuths_deg == pytest.approx([300], abs=0.1)
    assert result.grid_deg[result.spectrum_db.argmax()] == pytest.approx(300, abs=2)


@each_baseline
@pytest.mark.parametrize(
    ("array", "truth_deg"), [(LINE, [-7.3, 24.9]), (SCATTERED, [359.3, 131.1])]
)
def test_sources_between_grid_points_are_found_at_any_scale(method, array, truth_deg):
    what = scene(*truth_deg, array=array, impulse_rate=0, snr_db=30)
    result = estimate(method, what, 1e-12 * draw(what, 50))
    # Clipping distorts a sum of waves, and a greedy choice is pulled by the other source.
    assert finds(truth_deg, 0.6 if method in ("clipped-music", "somp-ls") else 0.1)(result)


@pytest.mark.parametrize(
    "method", ["clipped-music", "lp-music", "gmccc-music", "bayes-optimal", "sbl-tyler"]
)
def test_robust_methods_hold_where_plain_music_fails(method):
    what, close = scene(-7.3, 24.9, array=LINE), finds([-7.3, 24.9], 0.75)
    windows = [draw(what, 30, seed) for seed in range(6)]
    assert all(close(estimate(method, what, samples)) for samples in windows)
    assert sum(close(estimate("music", what, samples)) for samples in windows) <= 2


@pytest.mark.parametrize("method", ["bayes-optimal", "sbl-tyler"])
def test_sparse_bayesian_methods_separate_coherent_sources(method):
    what = scene(-7.3, 24.9, array=LINE, coherent=True, snr_db=20)
    assert finds([-7.3, 24.9], 0.3)(estimate(method, what, draw(what, 50)))


def test_lp_music_with_p_of_two_is_plain_music():
    what = scene(40, 200, impulse_rate=0)
    samples = draw(what, 50)
    plain = estimate("music", what, samples).azimuths_deg
    assert estimate("lp-music", what, samples, p=2).azimuths_deg == pytest.approx(plain, abs=1e-3)


def test_reweighting_reaches_the_lp_minimum_that_a_general_optimiser_does():
    y = noise((4, 1)) @ noise((1, 6), seed=1) + 0.1 * noise((4, 6), seed=2)
    basis = np.linalg.svd(y)[0][:, :1]

    def cost(parts):
        factors = parts.view(complex)
        return np.sum(np.abs(y - np.outer(factors[:4], factors[4:])) ** 1.3)

    start = np.concatenate([basis[:, 0], basis[:, 0].conj() @ y]).view(float)
    _, residuals, _ = fit_low_rank(y, basis, np.ones(y.shape), lambda r: (r + 1e-9) ** -0.7)
    least = optimize.minimize(cost, start).fun
    assert np.sum(residuals**1.3) == pytest.approx(least, rel=2e-3)
    assert cost(start) > 1.01 * least


def test_tylers_level_is_the_noise_power_despite_huge_snapshots():
    y = 3 * noise((8, 2000))
    y[:, :40] *= 1e4
    assert tyler_level(y) == pytest.approx(9, rel=0.06)


@each_baseline
def test_search_stays_in_the_sector(method):
    what = scene(350, impulse_rate=0)
    samples = draw(what, 30)
    assert finds([350], 2)(estimate(method, what, samples, sector_deg=(-30, 30)))
    (azimuth_deg,) = estimate(method, what, samples, sector_deg=(0, 40)).azimuths_deg
    assert 0 <= azimuth_deg <= 40


@each_baseline
def test_bad_samples_give_a_status_or_are_left_out(method):
    what = scene(40, impulse_rate=0, snr_db=20)
    for value, status in ((0, "no_signal"), (np.nan, "bad_samples")):
        result = estimate(method, what, np.full((5, 9), value, complex))
        assert (result.status, result.azimuths_deg.size) == (status, 0)
    samples = draw(what, 30)
    samples[1, 3], samples[2, 4], samples[:, 5] = np.nan, np.inf, 0
    assert finds([40], 1)(estimate(method, what, samples))


@each_baseline
@pytest.mark.filterwarnings("error")
def test_degenerate_windows_do_not_raise(method):
    lone, huge = np.zeros((10, 8), complex), noise((10, 8))
    lone[0, 0], huge[3, 3] = 1, 1e37
    finder = Baseline(LINE, FREQUENCY_HZ, 3, method)
    for samples in (np.ones((10, 8), complex), lone, huge, LINE.steering(90, FREQUENCY_HZ)):
        result = finder.estimate(samples)
        assert np.all(np.abs(result.azimuths_deg) <= 90)
        assert np.isfinite(result.spectrum_db).all()


@pytest.mark.parametrize(
    ("sources", "method", "parameters", "message"),
    [
        (1, "esprit", {}, "one of music, clipped-music"),
        (None, "music", {}, "cannot count"),
        (5, "somp-ls", {}, "sources"),
        (1, "lp-music", {"q": 1}, "takes p, epsilon"),
        (1, "lp-music", {"p": 3}, "from 1 to 2"),
        (1, "clipped-music", {"limit": 0}, "limit must be positive"),
        (1, "sbl-tyler", {"step_deg": 1e-9}, "step_deg must be"),
    ],
)
def test_wrong_arguments_are_named(sources, method, parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Baseline(RING, FREQUENCY_HZ, sources, method, **parameters)


def test_overlong_window_is_refused():
    with pytest.raises(ValueError, match="snapshots at a time"):
        Baseline(RING, FREQUENCY_HZ, 1, "music").estimate(np.zeros((5, MAX_SNAPSHOTS + 1), "c8"))
