import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.coupling import mutual_impedance_ohm
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from scipy import signal
from support.scenes import FREQUENCY_HZ

RING = Array.circular(5, 0.3)
SILENCE = Scene(RING, FREQUENCY_HZ, snr_db=math.inf)
WAVEFORMS = ["random_phase", "tone", "gaussian", "band_limited", "fm", "am", "sweep"]
# Worked by hand for that ring and a source 60 degrees to the left.
PHASES_FROM_300_DEG = [0, -126.27, -152.66, -42.71, 51.64]
EVERYTHING = Scene(
    RING,
    FREQUENCY_HZ,
    [
        Source(50 * k, -k, name, 1e4 * k, 5e4, 0.7, 0.003, ramp_s=1e-4)
        for k, name in enumerate([*WAVEFORMS, "ook"])
    ],
    noise_alpha=1.5,
    impulse_rate=0.01,
    impulse_run_samples=300,
    gain_error_db=1,
    phase_error_deg=5,
    scatterers_m=[(0.1, 0.6)],
    speed_m_per_s=30,
    reflections=3,
)


def play(count=50_000, seed=1, **fields):
    return Simulator(replace(SILENCE, **fields), seed).take_with_truth(count)


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2, dtype=float))


def phases_deg(samples):
    return np.angle(samples.astype(complex) @ samples[0].conj(), deg=True)


def test_ring_element_nearest_the_source_leads():
    samples = play(sources=[Source(300)]).samples
    assert phases_deg(samples) == pytest.approx(PHASES_FROM_300_DEG, abs=0.01)


def test_line_leads_toward_a_source_on_the_right():
    samples = play(array=Array.linear(2, 0.5), sources=[Source(30)]).samples
    assert phases_deg(samples) == pytest.approx([0, 90], abs=0.01)


def test_array_responds_at_the_signals_frequency_not_the_tuners():
    source = Source(300, offset_hz=1e8)
    truth = play(frequency_hz=FREQUENCY_HZ - 1e8, sample_rate_hz=4e8, sources=[source])
    assert phases_deg(truth.samples) == pytest.approx(PHASES_FROM_300_DEG, abs=0.01)


@pytest.mark.parametrize("chunk", [7, 256, 1000, 20_000])
def test_stream_is_the_same_however_it_is_chunked(chunk):
    whole = Simulator(EVERYTHING, 3).take_with_truth(40_000).samples
    simulator = Simulator(EVERYTHING, 3)
    pieces = [simulator.take(chunk) for _ in range(40_000 // chunk + 1)]
    assert np.array_equal(np.hstack(pieces)[:, :40_000], whole)


def test_another_seed_gives_unrelated_samples():
    first, second = (play(seed=seed, snr_db=0).samples.ravel() for seed in (1, 2**40))
    assert abs(np.vdot(first, second)) / first.size < 0.01


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_source_has_its_power(waveform):
    source = Source(0, power_db=-7, waveform=waveform, bandwidth_hz=3e5)
    assert power_db(play(sources=[source]).samples) == pytest.approx(-7, abs=0.15)


def test_tone_is_continuous_at_its_offset():
    wave = play(sources=[Source(0, waveform="tone", offset_hz=-1234.5, phase_deg=90)]).waveforms[0]
    assert np.allclose(wave, 1j * np.exp(-2j * np.pi * 1234.5e-6 * np.arange(50_000)), atol=1e-5)


@pytest.mark.parametrize("waveform", ["band_limited", "fm"])
def test_narrow_waveforms_keep_to_their_band(waveform):
    source = Source(0, waveform=waveform, offset_hz=1e5, bandwidth_hz=2e4)
    wave = play(200_000, sources=[source]).waveforms[0]
    frequencies, density = signal.welch(wave, 1e6, nperseg=4096, return_onesided=False)
    distance, shares = np.abs(frequencies - 1e5), density / density.sum()
    assert shares[distance < 1e4].sum() > 0.94
    assert shares[distance < 2e3].sum() < 0.6
    assert shares[distance > 3e4].sum() < 1e-6


def test_bursts_are_keyed_on_time():
    source = Source(0, duty_cycle=0.25, burst_period_s=1e-3, burst_start_s=1e-4)
    on = play(sources=[source]).waveforms[0] != 0
    assert np.array_equal(on, (np.arange(50_000) - 100) % 1000 < 250)


def test_bursts_ramp_up_and_down_within_their_length():
    source = Source(0, duty_cycle=0.5, burst_period_s=1e-3, ramp_s=1e-4)
    envelope = np.abs(play(1000, sources=[source]).waveforms[0])
    assert envelope[[0, 50, 100, 399, 450, 500]] == pytest.approx([0, 0.5, 1, 1, 0.5, 0], abs=0.01)


def test_sources_take_turns_in_time_slots():
    slots = [Source(0, duty_cycle=0.5, burst_period_s=2e-3, burst_start_s=s) for s in (0, 1e-3)]
    assert np.all(np.count_nonzero(play(sources=slots).waveforms, axis=0) == 1)


def test_am_is_a_carrier_with_sidebands_inside_its_band():
    wave = play(sources=[Source(0, 0, "am", bandwidth_hz=1e5, phase_deg=0)]).waveforms[0]
    shares = np.abs(np.fft.fft(wave) / len(wave)) ** 2
    assert not wave.imag.any()
    assert shares[0] == pytest.approx(0.9, abs=0.02)
    assert shares[np.abs(np.fft.fftfreq(len(wave), 1e-6)) > 8e4].sum() < 1e-4


def test_on_off_keying_switches_only_between_bits():
    levels = np.abs(play(sources=[Source(0, 0, "ook", bandwidth_hz=1e6 / 50)]).waveforms[0])
    bits = levels.reshape(-1, 100)
    assert np.allclose(bits, np.rint(bits[:, :1]), atol=1e-6)
    assert bits.mean() == pytest.approx(0.5, abs=0.1)


def test_sweep_crosses_its_band_once_a_period():
    source = Source(0, 0, "sweep", 1e5, 2e4, burst_period_s=0.01)
    wave = play(sources=[source]).waveforms[0]
    frequencies_hz = np.angle(wave[1:] * wave[:-1].conj()) / (2 * np.pi) * 1e6
    assert frequencies_hz[[0, 5000, 9990, 10_000]] == pytest.approx([9e4, 1e5, 11e4, 9e4], abs=30)


def test_mutual_impedance_is_the_textbooks():
    expected_ohm = [73.1 + 42.5j, 40.8 - 28.3j, -12.5 - 29.9j, 4.0 + 17.7j]
    found_ohm = mutual_impedance_ohm(np.array([1e-6, 0.25, 0.5, 1]))
    assert found_ohm == pytest.approx(expected_ohm, abs=0.1)


def misfits(**fields):
    """For a source at each 12th degree, the share of power outside the nearest plane wave."""
    ring = Array.circular(5, 0.22)
    responses = Scene(ring, 433.92e6, **fields).response(np.arange(0, 360, 12), 433.92e6)
    fits = np.abs(ring.steering(np.arange(0, 360, 0.25), 433.92e6).conj().T @ responses) ** 2
    return 1 - fits.max(axis=0) / (5 * np.sum(np.abs(responses) ** 2, axis=0))


def test_coupled_ring_misfits_as_a_field_solver_finds():
    assert misfits().max() < 1e-9
    assert misfits(coupling=True).mean() == pytest.approx(0.15, abs=0.02)  # by NEC-2
    assert misfits(scatterers_m=[(0, 0)]).mean() == pytest.approx(0.26, abs=0.05)  # with a mast


def test_only_a_scatterer_off_centre_breaks_the_rings_symmetry():
    def asymmetry(place):
        return np.ptp(misfits(scatterers_m=[place]).reshape(5, -1), axis=0).max()

    assert asymmetry((0, 0)) < 1e-6
    assert asymmetry((0.1, 0.5)) > 0.03


def test_reflector_a_quarter_wave_behind_favours_the_front():
    scene = replace(SILENCE, array=Array.linear(2, 1000), scatterers_m=[(-0.25, 500)])
    front, back = np.abs(scene.response([0, 180], FREQUENCY_HZ)[0])
    assert front > 1.3 > 0.7 > back


def test_sources_and_directional_impulses_pass_through_the_coupling():
    impulses = {"impulse_rate": 0.1, "impulse_kind": "directional", "impulse_azimuth_deg": 40}
    samples = play(sources=[Source(40)], coupling=True, **impulses).samples
    response = replace(SILENCE, coupling=True).response(40, FREQUENCY_HZ)
    assert np.allclose(samples, response / response[0] * samples[0], atol=1e-3)


@pytest.mark.parametrize(("azimuth_deg", "shift_hz"), [(0, 20), (90, 0), (240, -10)])
def test_moving_array_hears_the_doppler_shift(azimuth_deg, shift_hz):
    source = Source(azimuth_deg, waveform="tone", phase_deg=0)
    truth = play(sources=[source], speed_m_per_s=20)  # at a wavelength of 1 m
    expected = np.exp(2j * np.pi * shift_hz * 1e-6 * np.arange(50_000))
    assert np.allclose(truth.waveforms[0], expected, atol=1e-4)
    assert np.allclose(
        truth.samples, RING.steering(azimuth_deg, FREQUENCY_HZ) * expected, atol=1e-4
    )


@pytest.mark.parametrize(("speed_m_per_s", "rank"), [(0, 1), (20, 5)])
def test_reflections_fill_every_dimension_only_on_the_move(speed_m_per_s, rank):
    fields = {"sample_rate_hz": 1e3, "reflections": 24, "speed_m_per_s": speed_m_per_s}
    samples = play(sources=[Source(70)], **fields).samples
    strengths = np.linalg.svd(samples, compute_uv=False)
    assert np.count_nonzero(strengths > 0.01 * strengths[0]) == rank


def test_reflections_have_their_total_power():
    fields = {"sample_rate_hz": 1e3, "reflections": 12, "reflections_db": -6, "speed_m_per_s": 200}
    truth = play(sources=[Source(70, 10)], **fields)
    rest = truth.samples - RING.steering(70, FREQUENCY_HZ) @ truth.waveforms
    assert power_db(rest) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(("coherent", "correlation"), [(False, 0), (True, 1)])
def test_sources_are_correlated_only_if_coherent(coherent, correlation):
    waves = play(sources=[Source(0), Source(90, -3)], coherent=coherent).waveforms
    assert abs(np.corrcoef(waves)[0, 1]) == pytest.approx(correlation, abs=0.02)


def test_noise_is_white_circular_gaussian_at_the_snr():
    noise = 10 * play(snr_db=20).samples
    assert np.allclose(noise @ noise.conj().T / 50_000, np.eye(5), atol=0.02)
    assert abs(np.mean(noise**2)) < 0.01
    assert abs(np.mean(noise[:, 1:] * noise[:, :-1].conj())) < 0.01
    assert np.mean(np.abs(noise) ** 2 > 3) == pytest.approx(math.exp(-3), rel=0.04)


@pytest.mark.parametrize("alpha", [0.1, 0.7, 1, 1.5, 1.99])
def test_alpha_stable_noise_has_the_stable_characteristic_function(alpha):
    noise = play(snr_db=0, noise_alpha=alpha).samples.real.astype(float)
    for t in (0.5, 2, 4):
        assert np.mean(np.cos(t * noise)) == pytest.approx(math.exp(-((t / 2) ** alpha)), abs=0.01)


@pytest.mark.parametrize(
    ("kind", "share_on_all_channels", "rank"),
    [("element", 0, 5), ("snapshot", 0.1, 5), ("directional", 0.1, 1)],
)
def test_impulses_have_their_rate_power_and_shape(kind, share_on_all_channels, rank):
    truth = play(impulse_rate=0.1, impulse_db=30, impulse_kind=kind)
    assert np.array_equal(truth.hit, truth.samples != 0)
    assert truth.hit.mean() == pytest.approx(0.1, abs=0.005)
    assert truth.hit.all(axis=0).mean() == pytest.approx(share_on_all_channels, abs=0.005)
    assert power_db(truth.samples[truth.hit]) == pytest.approx(30, abs=0.25)
    assert np.linalg.matrix_rank(truth.samples, tol=1) == rank


def test_directional_impulses_come_from_their_azimuth():
    truth = play(impulse_rate=0.1, impulse_kind="directional", impulse_azimuth_deg=300)
    assert phases_deg(truth.samples) == pytest.approx(PHASES_FROM_300_DEG, abs=0.01)


def test_runs_are_single_impulses_through_a_decaying_filter():
    single = play(impulse_rate=0.01).samples
    decay = 10 ** (-30 / 20 * np.arange(600) / 600)
    runs = play(impulse_rate=0.01, impulse_run_samples=600).samples
    assert np.allclose(runs, signal.oaconvolve(single, [decay])[:, :50_000], atol=1e-3)


def test_truth_accounts_for_all_but_the_noise_where_nothing_hit():
    truth = play(sources=[Source(10), Source(200, 5)], snr_db=30, impulse_rate=0.2)
    rest = truth.samples - RING.steering([10, 200], FREQUENCY_HZ) @ truth.waveforms
    assert power_db(rest[~truth.hit]) == pytest.approx(-30, abs=0.1)


def test_eight_bit_samples_lie_on_256_levels_up_to_full_scale():
    fields = {"snr_db": -15, "full_scale_db": 20}
    exact = play(**fields).samples.view(np.float32) / 10
    rounded = play(**fields, eight_bit=True).samples.view(np.float32) / 10
    assert np.unique(rounded) * 127.5 + 127.5 == pytest.approx(np.arange(256), abs=1e-3)
    assert np.abs(rounded - np.clip(exact, -1, 1)).max() < 0.501 / 127.5


def test_listed_channel_errors_are_applied():
    fields = {"array": Array.linear(2, 0.5), "sources": [Source(0)]}
    samples = play(**fields, gain_error_db=[0, 20], phase_error_deg=[0, 90]).samples
    assert np.allclose(samples[1], 10j * samples[0], atol=1e-4)


def test_drawn_channel_errors_have_their_spread():
    scene = replace(SILENCE, gain_error_db=2, phase_error_deg=10)
    gains = np.array([Simulator(scene, seed).channel_gains for seed in range(200)])
    assert np.std(20 * np.log10(np.abs(gains))) == pytest.approx(2, rel=0.1)
    assert np.std(np.angle(gains, deg=True)) == pytest.approx(10, rel=0.1)


def test_moved_source_moves_at_the_next_sample_and_nothing_else_changes():
    moved = replace(EVERYTHING, sources=[replace(s, azimuth_deg=7) for s in EVERYTHING.sources])
    simulator = Simulator(EVERYTHING)
    simulator.take(1500)
    simulator.scene = moved
    assert np.array_equal(simulator.take(5000), Simulator(moved).take(6500)[:, 1500:])


def test_number_of_channels_cannot_change():
    with pytest.raises(ValueError, match=r"5 channels.*2 elements"):
        Simulator(SILENCE).scene = replace(SILENCE, array=Array.linear(2, 0.5))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"frequency_hz": 0}, "frequency_hz must be positive"),
        ({"snr_db": math.nan}, "snr_db"),
        ({"impulse_rate": 5}, "from 0 to 1, not 5"),
        ({"impulse_kind": "all"}, "element, snapshot, directional"),
        ({"impulse_run_samples": 10**6}, "1 to 1024"),
        ({"scatterers_m": (0, 0)}, "a list of \\(x, y\\)"),
        ({"scatterers_m": [(0.3, 0)]}, "1 mm apart"),
        ({"reflections": 1000}, "0 to 64"),
        ({"speed_m_per_s": math.inf}, "speed_m_per_s"),
        ({"noise_alpha": 2.5}, "noise_alpha"),
        ({"gain_error_db": [1, 2]}, "2 values for 5 elements"),
        ({"sources": [Source(0, offset_hz=6e5)]}, "only 500000 Hz"),
        ({"sources": [Source(0, waveform="fm", bandwidth_hz=2e6)]}, "bandwidth_hz"),
    ],
)
def test_wrong_settings_are_named(fields, words):
    with pytest.raises(ValueError, match=words):
        replace(SILENCE, **fields)


def test_raised_source_reaches_the_higher_antenna_first_and_has_less_doppler():
    """Half a wavelength up, a wave from 30 degrees leads by 180 sin 30 degrees."""
    wavelength_m = 299792458 / FREQUENCY_HZ
    mast = Array([(0, 0, 0), (0, 0, wavelength_m / 2), (wavelength_m / 2, 0, 0)])
    source = Source(0, waveform="tone", elevation_deg=30)
    scene = Scene(mast, FREQUENCY_HZ, [source], 1e3, snr_db=math.inf, speed_m_per_s=10)
    samples = Simulator(scene).take(2)
    phases_deg = np.angle(samples[1:, 0] / samples[0, 0], deg=True)
    assert phases_deg == pytest.approx([90, 155.885], abs=0.01)
    shift_hz = np.angle(samples[0, 1] / samples[0, 0]) / (2 * np.pi) * 1e3
    assert shift_hz == pytest.approx(8.660 / wavelength_m, rel=1e-3)


def test_elevation_beyond_the_zenith_is_refused():
    with pytest.raises(ValueError, match="elevation_deg"):
        Source(0, elevation_deg=91)
