import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.calibration import (
    Calibration,
    CalibrationWarning,
    MeasurementError,
    measure,
)
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.receiver import (
    DELAYS,
    GAINS_DB,
    MARGIN,
    NO_DELAYS,
    PHASES_DEG,
    gaussian,
    phase_error_deg,
    receive,
    tone,
)

RING, ONE_METRE_HZ = Array.circular(5, 0.3), 299792458


@pytest.mark.parametrize("delays", [DELAYS, [0, 1, -1, 1900, -2000]])
@pytest.mark.filterwarnings("error")
def test_noise_through_a_splitter_gives_gains_phases_and_delays(delays):
    found = measure(receive(delays=delays))
    assert found.gains_db == pytest.approx(GAINS_DB, abs=0.1)
    assert phase_error_deg(found) < 0.5
    assert (list(found.delays_samples), found.delays_measured) == (delays, True)
    assert found.coherences == pytest.approx([100 / 101] * 5, abs=0.003)


def test_pilots_own_phases_are_taken_out():
    sixty_to_the_left = np.exp(1j * np.deg2rad([0, -126.27, -152.66, -42.71, 51.64]))
    samples = receive(response=sixty_to_the_left)
    found = measure(samples, array=RING, azimuth_deg=300, frequency_hz=ONE_METRE_HZ)
    assert phase_error_deg(found) < 0.5


@pytest.mark.filterwarnings("ignore:the signal is too narrow")
@pytest.mark.parametrize("impulse_db", [3, 20, 60])
@pytest.mark.parametrize("kind", ["element", "snapshot", "directional"])
@pytest.mark.parametrize("waveform", ["gaussian", "tone"])
def test_one_percent_of_impulses_costs_under_a_degree(waveform, kind, impulse_db):
    scene = Scene(
        RING,
        433e6,
        [Source(70, waveform=waveform, offset_hz=2e4)],
        snr_db=20,
        impulse_rate=0.01,
        impulse_db=impulse_db,
        impulse_kind=kind,
        gain_error_db=GAINS_DB,
        phase_error_deg=PHASES_DEG,
    )
    found = measure(Simulator(scene).take(4096), array=RING, azimuth_deg=70, frequency_hz=433e6)
    assert phase_error_deg(found) < 1
    assert found.gains_db == pytest.approx(GAINS_DB, abs=0.1)
    assert list(found.delays_samples) == NO_DELAYS
    assert found.delays_measured == (waveform == "gaussian")


@pytest.mark.parametrize("snr_db", [10, 300])
def test_tone_claims_no_delays_yet_corrects_its_own_frequency(snr_db):
    samples = receive(signal=tone(8192), snr_db=snr_db)
    with pytest.warns(CalibrationWarning, match="reveal delays"):
        found = measure(samples)
    assert (list(found.delays_samples), found.delays_measured) == (NO_DELAYS, False)
    corrected = found.apply(samples)
    assert np.angle(corrected @ corrected[0].conj(), deg=True) == pytest.approx(NO_DELAYS, abs=1)


def test_burst_at_the_start_gives_a_tone_no_false_delay():
    samples = receive(1024, NO_DELAYS, signal=tone(1024), snr_db=40)
    samples[1, :100] *= np.exp(2j * np.pi * np.random.default_rng(2).random(100))
    with pytest.warns(CalibrationWarning, match="reveal delays"):
        found = measure(samples)
    assert list(found.delays_samples) == NO_DELAYS
    assert phase_error_deg(found) < 0.5


def test_repeating_signal_gives_the_smallest_delays_that_fit():
    signal = np.resize(gaussian(np.random.default_rng(1), 500), 8192 + 2 * MARGIN)
    with pytest.warns(CalibrationWarning, match="too regular"):
        assert list(measure(receive(signal=signal)).delays_samples) == DELAYS


def test_dc_offsets_do_not_bend_the_phases():
    assert phase_error_deg(measure(receive() + 0.4)) < 0.5


def test_carrier_at_the_centre_is_used_with_a_warning():
    with pytest.warns(CalibrationWarning, match="DC offset"):
        found = measure(receive(signal=tone(8192, 0)), max_delay_samples=0)
    assert phase_error_deg(found) < 0.5


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_scale_and_scattered_bad_samples_do_not_matter(scale):
    samples = receive() * np.float32(scale)
    samples[1, ::50], samples[3, 7::90] = np.nan, np.inf
    assert phase_error_deg(measure(samples)) < 0.5


@pytest.mark.parametrize("fault", [0, np.nan, 1e-4])
def test_dead_channel_is_named(fault):
    samples = receive()
    samples[3] *= fault
    with pytest.raises(MeasurementError, match="channel 3 is dead"):
        measure(samples)


@pytest.mark.parametrize("broken", [[0], [2], [1, 4], [0, 1], [0, 1, 2, 3, 4]])
def test_incoherent_channels_are_named(broken):
    samples = receive()
    samples[broken] = gaussian(np.random.default_rng(9), len(broken), 8192)
    with pytest.raises(MeasurementError, match=f"{broken[-1]} (is|are) not coherent") as refusal:
        measure(samples)
    assert refusal.value.channels == broken


def test_channel_on_another_clock_is_refused():
    samples = receive(signal=tone(8192))
    samples[2] *= tone(8192, 1e-4)[:8192]
    with pytest.raises(MeasurementError, match="channel 2 is not coherent"):
        measure(samples)


@pytest.mark.parametrize(
    ("setup", "complaint"),
    [
        ({"array": RING}, "azimuth_deg"),
        ({"array": RING, "azimuth_deg": 0}, "give frequency_hz"),
        ({"array": Array.linear(4, 1), "azimuth_deg": 0}, "4 elements"),
        ({"max_delay_samples": 5000}, "a quarter"),
        ({"min_coherence": 1}, "between 0 and 1"),
    ],
)
def test_wrong_setup_is_explained(setup, complaint):
    with pytest.raises(ValueError, match=complaint):
        measure(receive(), **setup)


def test_applying_the_true_errors_makes_the_channels_equal():
    corrected = Calibration(GAINS_DB, PHASES_DEG, DELAYS).apply(receive(500, snr_db=300))
    assert corrected.shape == (5, 500 - 43)
    assert abs(corrected - corrected[0]).max() < 1e-5
