"""Real antennas and real traffic: coupling, scatter, transmissions, artefacts and the misfit."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from gnuradio.robustdoa import Array, Estimator, GeometryWarning
from gnuradio.robustdoa.simulator import Source
from support.scenes import FREQUENCY_HZ, RING, draw, finds, noise, scene, share, trials, turn_deg

RATE_HZ, SNAPSHOTS = 31250, 4096
WINDOW_S = SNAPSHOTS / RATE_HZ
RECEIVER = {"gain_error_db": 0.3, "phase_error_deg": 2}
ANTENNAS = {
    "dipoles": {"coupling": True},
    "mast": {"scatterers_m": [(0, 0)]},
    "vhf mast": {"scatterers_m": [(0, 0)], "array": Array.circular(5, 0.16)},
}
on_real_antennas = pytest.mark.parametrize("antennas", ANTENNAS.values(), ids=ANTENNAS)


def voice(azimuth_deg, power_db=0, **changes):
    return Source(azimuth_deg, power_db, "fm", bandwidth_hz=8e3, **changes)


def pulse(azimuth_deg, power_db, start, length=0.15, waveform="tone", **changes):
    """On for that share of the window."""
    timing = {"duty_cycle": length, "burst_period_s": WINDOW_S, "burst_start_s": start * WINDOW_S}
    return Source(azimuth_deg, power_db, waveform, bandwidth_hz=8e3, **timing | changes)


def heard(*sources, count=20, edit=np.asarray, options=None, **changes):
    settings = {"sample_rate_hz": RATE_HZ, "snr_db": 25, "impulse_rate": 0.01, "impulse_db": 35}
    what = scene(*sources, **RECEIVER | settings | changes)
    return trials(what, SNAPSHOTS, count, edit, **options or {})


def covered(results, azimuth_deg):
    errors = [np.abs(turn_deg(r.azimuths_deg, azimuth_deg)) for r in results]
    sigmas = [r.sigmas_deg[e.argmin()] for r, e in zip(results, errors, strict=True)]
    return np.mean([e.min() for e in errors] < 1.96 * np.array(sigmas)), np.median(sigmas)


@on_real_antennas
def test_two_transmitters_are_both_listed(antennas):
    results = heard(voice(40), voice(200, -10, offset_hz=1e3), **antennas)
    assert share(results, finds([40, 200], 8)) >= 0.95


@on_real_antennas
def test_coupling_does_not_widen_a_lone_error_bar(antennas):
    held, sigma_deg = covered(heard(voice(75), count=60, **antennas), 75)
    assert held >= 0.85
    assert sigma_deg < 3


@pytest.mark.parametrize("waveform", ["tone", "fm", "gaussian"])
def test_scatter_around_a_moving_array_is_no_crowd_of_sources(waveform):
    source = Source(120, waveform=waveform, offset_hz=700, bandwidth_hz=8e3)
    results = heard(source, snr_db=40, reflections=12, speed_m_per_s=20, coupling=True, count=40)
    assert share(results, lambda r: abs(turn_deg(r.azimuths_deg[0], 120)) < 10) == 1
    assert np.mean([len(result.azimuths_deg) for result in results]) < 1.3


@pytest.mark.parametrize("truth_deg", [[120], [120, 250]], ids=["one", "two"])
def test_an_array_that_resolves_the_scatter_lists_only_the_sources(truth_deg):
    sources = [voice(at, -9 * n, offset_hz=1e3 * n) for n, at in enumerate(truth_deg)]
    drive = {"array": Array.circular(10, 0.45), "reflections": 12, "speed_m_per_s": 14}
    results = heard(*sources, **drive, count=100)
    assert share(results, lambda result: len(result.azimuths_deg) == len(sources)) >= 0.9
    assert covered(results, 120)[0] >= 0.85


@on_real_antennas
@pytest.mark.parametrize("weaker_db", [0, -10, -30])
def test_two_tags_are_both_listed_as_bursts(antennas, weaker_db):
    tags = pulse(300, 0, 0.1, offset_hz=900), pulse(60, weaker_db, 0.6, offset_hz=-400)
    results = heard(*tags, snr_db=45, **antennas)
    assert share(results, lambda r: finds([300, 60], 8)(r) and r.bursts.all()) >= 0.95
    assert share(results, lambda result: result.impulse_azimuth_deg is None) == 1


@pytest.mark.parametrize(
    "transmission",
    [
        pulse(250, 12, 0.3),
        pulse(250, -6, 0.3, 0.4, "fm"),
        pulse(250, 10, 0.2, 0.3, "sweep", ramp_s=0.005),
        pulse(250, 10, 0, 0.25, "gaussian", burst_period_s=0.03),
    ],
    ids=["pulsed", "keyed", "swept", "slotted"],
)
def test_steady_source_comes_before_a_transmission(transmission):
    results = heard(voice(100), transmission, coupling=True)
    assert share(results, lambda r: np.allclose(r.azimuths_deg[:2], [100, 250], atol=4)) == 1
    assert share(results, lambda r: list(r.bursts) == [False, True] and not r.burst) >= 0.9
    bursts = heard(voice(100), transmission, coupling=True, options={"target": "bursts"})
    assert share(bursts, lambda result: finds([250], 4)(result) and result.burst) >= 0.9


def test_time_slots_of_unequal_strength_are_all_listed():
    truth = [10, 100, 190, 280]
    slots = [pulse(at, -8 * k, k / 4, 0.22, "fm") for k, at in enumerate(truth)]
    assert share(heard(*slots, snr_db=40, count=10), finds(truth, 4)) >= 0.9


def test_on_off_keying_is_a_transmission():
    remote = pulse(250, 10, 0.3, 0.15, "ook")
    assert share(heard(voice(100), remote), finds([100, 250], 4)) >= 0.9


def test_impulses_keep_their_bearing_beside_a_burst():
    directional = {"impulse_kind": "directional", "impulse_azimuth_deg": 20}
    results = heard(voice(100), pulse(250, 12, 0.3), **directional)
    assert share(results, finds([100, 250], 4)) >= 0.95
    assert [r.impulse_azimuth_deg for r in results] == pytest.approx([20] * 20, abs=4)


def test_weak_directional_impulses_leave_no_ghost():
    what = scene(100, impulse_kind="directional", impulse_azimuth_deg=230, impulse_db=0)
    assert share(trials(what, 4096), finds([100], 1)) >= 0.95


@pytest.mark.parametrize("errors", [{"phase_error_deg": 4}, RECEIVER, {"gain_error_db": 2}])
def test_error_bars_cover_errors_of_phase_as_well_as_of_gain(errors):
    held, _ = covered(trials(scene(100, **errors), count=200), 100)
    assert held >= 0.88


@pytest.mark.parametrize("array", [Array.linear(2, 0.45), RING], ids=["pair", "ring"])
def test_unequal_gains_do_not_widen_the_error_bar(array):
    gains_db = np.resize([1.5, -1.5], len(array))
    equal, unequal = (trials(scene(20, array=array, gain_error_db=g)) for g in (0, gains_db))
    assert covered(unequal, 20)[1] < 1.5 * covered(equal, 20)[1]


@pytest.mark.parametrize("apart_deg", [25, 40])
def test_echo_is_resolved_or_widens_the_error_bar(apart_deg):
    what = scene(100, Source(100 + apart_deg, -3), coherent=True, snr_db=20, **RECEIVER)
    assert covered(trials(what, count=100), 100)[0] >= 0.75


def test_crowd_of_equal_sources_is_no_scatter():
    truth = list(range(5, 360, 18))
    (result,) = trials(scene(*truth, array=Array.circular(48, 3.3), impulse_rate=0), count=1)
    assert finds(truth, 1)(result)


def test_real_source_comes_before_guesses():
    results = trials(scene(100, **RECEIVER), sources=3)
    assert [result.azimuths_deg[0] for result in results] == pytest.approx([100] * 40, abs=3)
    assert share(results, lambda result: min(result.sigmas_deg[1:]) > 100) >= 0.9


def test_antennas_that_face_away_are_not_blamed():
    finder, facing_deg = Estimator(RING, FREQUENCY_HZ), 72 * np.arange(5)
    for azimuth_deg in range(0, 360, 7):
        cardioid = (1 + np.cos(np.deg2rad(azimuth_deg - facing_deg)))[:, None] / 2
        wave = cardioid * RING.steering(azimuth_deg, FREQUENCY_HZ) * noise((2048,), 1)
        result = finder.estimate(10 * wave + noise((5, 2048), azimuth_deg))
        assert result.bad_channels == []
        assert finds([azimuth_deg], 2)(result)


def test_three_unplugged_ports_of_five_are_named():
    def unplug(samples):
        samples[[0, 2, 3]] = 0.3 * noise((3, samples.shape[1]))
        return samples

    results = trials(scene(100), count=10, edit=unplug)
    assert {(r.status, *r.bad_channels) for r in results} == {("too_few_channels", 0, 2, 3)}


def test_unplugged_port_is_named_despite_coupling_and_offsets():
    def unplug(samples):
        samples[2] = 0.06 * noise((SNAPSHOTS,))
        return samples + 0.1 * noise((5, 1), 3)

    results = heard(voice(100, offset_hz=2e3), edit=unplug, coupling=True)
    assert share(results, lambda r: r.bad_channels == [2] and finds([100], 6)(r)) >= 0.9


@pytest.mark.parametrize("offset", [0.3, 3])
def test_offsets_alone_give_no_sharp_bearing_and_blame_nothing(offset):
    finder = Estimator(RING, FREQUENCY_HZ)
    results = [
        finder.estimate(noise((5, 2048), seed) + offset * noise((5, 1), seed + 1000))
        for seed in range(50)
    ]
    assert share(results, lambda r: min(r.sigmas_deg, default=99) > 10 and not r.bad_channels) == 1


@pytest.mark.parametrize("snr_db", [25, 50])
def test_carrier_at_the_tuned_frequency_has_a_bearing(snr_db):
    results = heard(Source(100, waveform="tone"), snr_db=snr_db, coupling=True)
    assert share(results, lambda r: finds([100], 3)(r) and not r.bad_channels) == 1
    assert covered(results, 100)[1] < 10


def test_channels_out_of_step_make_no_second_source():
    def skew(samples):
        delays = np.array([[0], [0.3], [-0.2], [0.1], [-0.3]])
        turns = np.exp(-2j * np.pi * delays * np.fft.fftfreq(samples.shape[1]))
        return np.fft.ifft(np.fft.fft(samples) * turns)

    source = Source(100, waveform="band_limited", bandwidth_hz=0.7 * RATE_HZ)
    assert share(heard(source, edit=skew, impulse_rate=0), finds([100], 4)) >= 0.9


def test_admm_gives_a_status_when_dead_channels_leave_no_aperture():
    array = Array([[0, 0, 0], [0, 0, 0.4], [0, 0.5, 0]])
    samples = draw(scene(20, array=array), 100) * [[1], [1], [0]]
    result = Estimator(array, FREQUENCY_HZ, 1, "admm").estimate(samples)
    assert (result.status, result.bad_channels) == ("too_few_channels", [2])


def test_misfit_is_the_share_outside_the_plane_wave():
    what = scene(75, snr_db=30, coupling=True)
    real, plane = what.response(75, FREQUENCY_HZ), RING.steering(75, FREQUENCY_HZ)
    outside = 1 - abs(np.vdot(plane, real)) ** 2 / (5 * np.vdot(real, real).real)
    (result,) = trials(what, count=1)
    assert (result.misfit, result.misfit_is_high) == (pytest.approx(outside, abs=0.01), False)
    assert trials(scene(75), count=1)[0].misfit < 0.001


def test_source_that_is_left_off_the_list_counts_as_misfit():
    (result,) = trials(scene(40, Source(200, -4.8)), count=1, sources=1)
    assert result.misfit == pytest.approx(0.25, abs=0.03)


@on_real_antennas
def test_misfit_of_real_antennas_is_not_high(antennas):
    assert share(heard(voice(75), **antennas), lambda result: result.misfit_is_high) <= 0.1


@pytest.mark.parametrize(
    ("described", "order", "least"),
    [(Array.circular(5, 0.7), [0, 1, 2, 3, 4], 0.8), (RING, [0, 2, 1, 3, 4], 0.2)],
    ids=["diameter for radius", "swapped cables"],
)
def test_misfit_of_a_wrong_description_is_high(described, order, least):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeometryWarning)
        finder = Estimator(described, FREQUENCY_HZ)
    # From most azimuths, two swapped cables still make a plane wave.
    results = [finder.estimate(draw(scene(azimuth))[order]) for azimuth in range(0, 360, 20)]
    assert share(results, lambda result: result.misfit_is_high) >= least


def test_estimate_runs_on_a_small_stack():
    program = """
import threading
import numpy as np
from gnuradio.robustdoa import Array, Estimator
array = Array.circular(64, 4)
parts = np.random.default_rng(0).standard_normal((70, 512, 2)) @ [1, 1j]
samples = array.steering(range(0, 360, 60), 3e8) @ parts[:6] + 0.1 * parts[6:]
threading.stack_size(256 * 1024)
work = lambda: print(len(Estimator(array, 3e8).estimate(samples).azimuths_deg))
threading.Thread(target=work).start()
"""
    assert subprocess.check_output([sys.executable, "-c", program]) == b"6\n"
