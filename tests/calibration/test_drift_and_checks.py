import numpy as np
import pytest
from gnuradio.robustdoa.calibration import (
    Calibration,
    CalibrationWarning,
    MeasurementError,
    check,
    measure,
)
from support.receiver import (
    DELAYS,
    EXACT_DELAYS,
    FRACTIONS,
    GAINS_DB,
    PHASES_DEG,
    band_noise,
    receive,
    tone,
)

TRUE = Calibration(GAINS_DB, PHASES_DEG, DELAYS, fractions_samples=FRACTIONS)
RAMP = np.arange(8192) / 8192


def turned(channel, phases_deg):
    samples = receive(delays=EXACT_DELAYS, snr_db=15)
    samples[channel] *= np.exp(1j * np.deg2rad(phases_deg))
    return samples


@pytest.mark.parametrize("channel", [0, 3])
@pytest.mark.parametrize(
    "phases_deg",
    [10 * RAMP, -140 * RAMP, 30 * (RAMP > 0.85), 180 * (RAMP < 0.1), 8 * np.sin(7 * RAMP)],
    ids=["slow", "fast", "late jump", "early flip", "wander"],
)
def test_channel_whose_phase_moves_is_refused_by_name(channel, phases_deg):
    with pytest.raises(MeasurementError, match=f"channel {channel} is drifting") as refusal:
        measure(turned(channel, phases_deg))
    assert refusal.value.channels == [channel]


def test_slight_drift_is_warned_of():
    with pytest.warns(CalibrationWarning, match="channel 2 is drifting"):
        measure(turned(2, 4.5 * RAMP))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(10))
def test_noise_fading_and_a_common_drift_are_no_drift(seed):
    measure(receive(256, seed=seed, snr_db=8), max_delay_samples=50)
    measure(receive(seed=seed) * (1 + 0.5 * np.sin(9 * RAMP)) * np.exp(2j * RAMP))


@pytest.mark.parametrize(
    "signal", [None, tone(8192, 0.31), band_noise(8192, 0.2, -0.25)], ids=["noise", "tone", "band"]
)
def test_calibration_holds_whatever_signal_checks_it(signal):
    found = check(TRUE, receive(delays=EXACT_DELAYS, signal=signal, snr_db=10))
    assert (found.moved, found.verdict) == ([], "the calibration still holds")


@pytest.mark.parametrize("channel", [0, 1, 4])
@pytest.mark.parametrize("change", [(0, 6, 0), (0, -179, 0), (-2, 0, 0), (0, 0, 1), (0, 0, -0.1)])
def test_channel_that_has_moved_is_named_with_its_change(channel, change):
    gain_db, phase_deg, delay = np.outer(change, np.arange(5) == channel)
    response = 10 ** (gain_db / 20) * np.exp(1j * np.deg2rad(phase_deg))
    found = check(TRUE, receive(delays=EXACT_DELAYS + delay, response=response))
    assert found.moved == [channel]
    assert found.changes[channel] == pytest.approx(change, abs=1.5)
    assert found.changes[channel].delay_samples == pytest.approx(change[2], abs=0.005)
    assert f"channel {channel} moved" in found.verdict


def test_calibration_without_fractions_is_not_blamed_for_them():
    whole = Calibration(GAINS_DB, PHASES_DEG, DELAYS)
    assert check(whole, receive(delays=EXACT_DELAYS)).moved == []
    assert check(whole, receive(delays=np.add(EXACT_DELAYS, [0, 1, 0, 0, 0]))).moved == [1]


def test_check_of_other_channels_or_too_few_samples_is_refused():
    with pytest.raises(ValueError, match="for 5 channels, not 4"):
        check(TRUE, receive()[:4])
    with pytest.raises(MeasurementError, match="take more"):
        check(Calibration([0, 0], [0, 0], [0, 9000]), receive()[:2])
