import numpy as np
import pytest
from gnuradio.robustdoa.study.experiments import EXPERIMENTS
from gnuradio.robustdoa.study.outcome import Outcome
from gnuradio.robustdoa.study.penalties import penalty_curves
from gnuradio.robustdoa.study.scores import errors_deg, rms
from gnuradio.robustdoa.study.trials import Point
from gnuradio.robustdoa.study.tuned import TUNED
from gnuradio.robustdoa.study.tuning import CANDIDATES, best_parameters


def test_errors_pair_up_across_north_and_count_a_missing_source():
    assert errors_deg([101, 359], [1, 100]) == pytest.approx([-2, 1])
    assert errors_deg([101], [1, 100]) == pytest.approx([180, 1])


def test_lost_trials_are_counted_beside_the_rmse_of_the_rest():
    errors = np.array([[0.3, -0.4], [0.3, 0.4], [0.0, 3.0], [1.0, 180.0]])
    score = Outcome(EXPERIMENTS["separation"], {("music", 0.7): errors}).score("music", 0.7)
    assert score == pytest.approx((0.125**0.5, 0.5, (18.25 / 4) ** 0.5, 0))


def test_only_a_lead_beyond_chance_is_a_defeat():
    rng = np.random.default_rng(0)
    spreads = {"adaptive": 0.2, "admm": 0.2, "music": 0.4, "sbl-tyler": 0.1, "bound": 0.01}
    errors = {(method, 10): rng.normal(0, spread, (200, 2)) for method, spread in spreads.items()}
    (defeat,) = Outcome(EXPERIMENTS["snr"], errors).defeats()
    assert defeat.method == "sbl-tyler"
    assert (defeat.theirs, defeat.ours) == pytest.approx((0.1, 0.2), rel=0.1)


def test_default_scene_is_the_papers():
    draws = [EXPERIMENTS["snr"].draw(10, trial) for trial in range(60)]
    azimuths_deg = np.array([scene.azimuths_deg for scene, _ in draws])
    assert azimuths_deg.min(axis=0) == pytest.approx([-10, 20], abs=1)
    assert azimuths_deg.max(axis=0) == pytest.approx([0, 30], abs=1)
    samples, hit = (np.array([getattr(t, name) for _, t in draws]) for name in ("samples", "hit"))
    assert samples.shape == (60, 10, 30)
    assert hit.mean() == pytest.approx(0.1, abs=0.01)
    assert np.mean(np.abs(samples[~hit]) ** 2) == pytest.approx(2.1, rel=0.05)
    assert np.mean(np.abs(samples[hit]) ** 2) == pytest.approx(102.1, rel=0.1)


def test_trials_seeds_and_tuning_all_draw_other_samples():
    keys = [(0, 0, False), (1, 0, False), (0, 1, False), (0, 0, True), (0, 0, False)]
    assert len({EXPERIMENTS["snr"].draw(10, *key)[1].samples.tobytes() for key in keys}) == 4


@pytest.mark.parametrize("method", ["adaptive", "music"])
@pytest.mark.parametrize("name", ["car-one", "car-two"])
def test_learning_takes_any_method_to_the_bound_of_the_cars_antennas(name, method):
    experiment, trials = EXPERIMENTS[name], list(range(60))
    before, after, bound = (
        Point(experiment, bearings, by, {}).run(trials)
        for bearings, by in ((0, method), (36, method), (36, "bound"))
    )
    assert after.shape == (60, experiment.sources)
    assert rms(after) == pytest.approx(rms(bound), rel=0.3)
    assert rms(before) > 5 * rms(after)


def test_motion_averages_reflections_away():
    standing, driving = (
        rms(Point(EXPERIMENTS["moving"], speed, "music", {}).run(list(range(60))))
        for speed in (0, 28)
    )
    assert driving < standing / 2


def test_tuning_prefers_clipping_to_none_in_impulses():
    candidates = [{"limit": 1000}, {"limit": 1}]
    assert best_parameters(EXPERIMENTS["whole-array"], "clipped-music", candidates) == {"limit": 1}


def test_every_baseline_is_tuned_for_every_experiment():
    for name, experiment in EXPERIMENTS.items():
        for method in filter(experiment.compares, CANDIDATES):
            assert TUNED[name][method] in CANDIDATES[method]


def test_penalties_level_off_where_the_paper_says():
    curves = penalty_curves()
    modulus = np.abs(curves["x"])
    for name, knee in (("mc", 2), ("mlc", 0.4 * (np.e**2 - 1))):
        assert curves[name][modulus >= knee] == pytest.approx(1)
        assert np.all(curves[name][modulus < knee] < 1)
