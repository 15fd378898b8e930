"""The NumPy reference against brute force, and method "admm" against the reference."""

import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa import reference
from support.scenes import FREQUENCY_HZ

LINE = robustdoa.Array.linear(10, 0.5)
RING = robustdoa.Array.circular(5, 0.36)
SCATTER = robustdoa.Array([[3, 1], [3.4, 1.1], [3.1, 1.5], [2.7, 1.3], [2.8, 0.7], [3.3, 0.6]])


def gaussian(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def scene(array, azimuths_deg, seed, snapshots=30, coherent=False):
    """The paper's noise: 10 dB, and a tenth of the samples hit 20 dB above the sources."""
    rng, shape = np.random.default_rng(seed), (len(array), snapshots)
    waves = np.exp(2j * np.pi * rng.random((len(azimuths_deg), snapshots)))
    if coherent:
        waves = waves[:1] * waves[:, :1]
    noise = np.sqrt(0.1) * gaussian(rng, shape)
    impulses = 10 * gaussian(rng, shape) * (rng.random(shape) < 0.1)
    samples = array.steering(azimuths_deg, FREQUENCY_HZ) @ waves + noise + impulses
    return samples.astype(np.complex64)


def compiled(array, sources, **constants):
    options = robustdoa.AdmmOptions(**constants)
    return robustdoa.Estimator(array, FREQUENCY_HZ, sources, method="admm", admm=options)


def assert_agree(samples, array, sources, **constants):
    options = robustdoa.AdmmOptions(**constants)
    expected = reference.estimate(samples, array, FREQUENCY_HZ, sources, options=options)
    result = compiled(array, sources, **constants).estimate(samples, outliers=True)
    assert np.sort(result.azimuths_deg) == pytest.approx(np.sort(expected.azimuths_deg), abs=2e-3)
    assert result.cleaned == pytest.approx(expected.cleaned, abs=5e-3)
    return expected


@pytest.mark.parametrize(("lam", "gamma", "eta"), [(1, 2, 0.5), (2.5, 0.7, 0.1)])
def test_penalty_is_the_least_weighted_logarithm_and_its_weight_attains_it(lam, gamma, eta):
    x = np.linspace(0, 6, 61) * np.exp(1j)
    weights = np.linspace(0, 2 * lam, 5001)[:, None]
    costs = weights * np.log(np.abs(x) / eta + 1) + gamma / 2 * (weights - lam) ** 2
    assert reference.mlc_penalty(x, lam, gamma, eta) == pytest.approx(costs.min(axis=0), abs=1e-6)
    best = weights[costs.argmin(axis=0), 0]
    assert reference.mlc_weight(x, lam, gamma, eta) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("mu", [0, 0.05, 1.4 / 3, 2])
@pytest.mark.parametrize("eta", [0.1, 0.5, 2])
def test_no_point_of_the_complex_plane_beats_the_logarithmic_step(mu, eta):
    axis = np.linspace(-4, 4, 161)
    plane = (axis + 1j * axis[:, None]).reshape(-1, 1)
    c = np.linspace(0, 3.9, 79) * np.exp(1j * np.arange(79))

    def cost(x):
        return mu * np.log(np.abs(x) + eta) + np.abs(x - c) ** 2 / 2

    assert np.all(cost(reference.shrink_log(c, mu, eta)) <= cost(plane).min(axis=0) + 1e-12)


def test_reweighted_steps_settle_at_the_minimum_under_the_mlc_penalty():
    mu, constants = 1.4 / 3, (1, 2, 0.5)
    c = np.array([0, 0.3, 0.6, 1.0, 1.5, 2.5, 3.5, 5.9]) + 0j
    x = c
    for _ in range(100):
        x = reference.shrink_log(c, mu * reference.mlc_weight(x, *constants), 0.5)
    axis = np.linspace(0, 6, 6001)[:, None]
    costs = mu * reference.mlc_penalty(axis, *constants) + np.abs(axis - c) ** 2 / 2
    assert x == pytest.approx(axis[costs.argmin(axis=0), 0], abs=1e-3)


def test_no_nearby_row_beats_the_row_step():
    rng = np.random.default_rng(0)
    rows = gaussian(rng, (5, 2)) * np.array([[0], [0.2], [0.7], [1], [5]])

    def cost(x):
        return 0.8 * np.linalg.norm(x, axis=-1) + np.linalg.norm(x - rows, axis=-1) ** 2 / 2

    shrunk = reference.shrink_rows(rows, 0.8)
    rivals = shrunk + gaussian(rng, (4000, 5, 2)) * np.logspace(-3, 0, 4000)[:, None, None]
    assert np.all(cost(shrunk) <= cost(rivals).min(axis=0))


@pytest.mark.parametrize(
    ("array", "azimuths_deg", "snapshots"),
    [(LINE, [-6.3, 24.9], 30), (RING, [301.2], 50), (SCATTER, [200.7], 17)],
    ids=["line", "ring", "scattered"],
)
def test_both_versions_converge_on_the_same_right_bearings(array, azimuths_deg, snapshots):
    expected = assert_agree(scene(array, azimuths_deg, 1, snapshots), array, len(azimuths_deg))
    assert expected.converged
    assert np.sort(expected.azimuths_deg) == pytest.approx(azimuths_deg, abs=2)


@pytest.mark.parametrize(
    "constant",
    [
        {"lambda1": 9},
        {"lambda2": 2},
        {"mlc_lambda": 1.3},
        {"mlc_gamma": 4},
        {"mlc_eta": 0.8},
        {"rho": 2},
        {"beta": 0.02},
        {"grid_step_deg": 3.7},
        {"tolerance": 0.01},
        {"max_iterations": 200},
    ],
    ids=lambda constant: next(iter(constant)),
)
def test_every_constant_changes_both_versions_alike(constant):
    samples = scene(LINE, [24.9], 2)
    usual = compiled(LINE, 1, max_iterations=300).estimate(samples, outliers=True)
    changed = assert_agree(samples, LINE, 1, **{"max_iterations": 300, **constant})
    assert np.abs(changed.cleaned - usual.cleaned).max() > 0.02


def test_both_versions_fill_in_samples_that_are_not_finite():
    samples = scene(LINE, [24.9], 3)
    samples[2, 5], samples[7, 11] = np.nan, np.inf
    assert assert_agree(samples, LINE, 1).azimuths_deg == pytest.approx([24.9], abs=0.5)


def test_derived_step_is_the_papers_on_its_dictionary():
    samples = scene(LINE, [-6.3, 24.9], 4)
    derived, published = (
        compiled(LINE, 2, beta=beta, max_iterations=100).estimate(samples, outliers=True).cleaned
        for beta in (0, 0.03)
    )
    assert derived == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize(
    ("array", "azimuths_deg", "snapshots", "coherent", "within_deg"),
    [(LINE, [-10.8, -4.8], 30, False, 1.5), (RING, [34, 137], 128, True, 4)],
    ids=["six degrees apart", "coherent on a ring"],
)
def test_hard_pairs_are_resolved(array, azimuths_deg, snapshots, coherent, within_deg):
    finder = compiled(array, 2)
    for seed in range(10):
        found = finder.estimate(scene(array, azimuths_deg, seed, snapshots, coherent))
        assert np.sort(found.azimuths_deg) == pytest.approx(azimuths_deg, abs=within_deg)


def test_the_same_window_gives_the_same_bearings():
    finder, samples = compiled(LINE, 2), scene(LINE, [-6.3, 24.9], 5)
    first = finder.estimate(samples).azimuths_deg
    finder.estimate(scene(LINE, [-40, 3], 6))
    assert np.array_equal(finder.estimate(samples).azimuths_deg, first)


@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
@pytest.mark.parametrize(
    "name",
    [
        "lambda1",
        "lambda2",
        "mlc_lambda",
        "mlc_gamma",
        "mlc_eta",
        "rho",
        "beta",
        "grid_step_deg",
        "tolerance",
    ],
)
def test_an_impossible_constant_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        compiled(LINE, 1, **{name: value})
