import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.calibration import Calibration, measure
from support.receiver import (
    DELAYS,
    EXACT_DELAYS,
    GAINS_DB,
    band_noise,
    gaussian,
    phase_error_deg,
    receive,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("delays", [EXACT_DELAYS, [0, 0.5, -0.5, 1.5, 0.01]])
@pytest.mark.parametrize("width", [1, 0.8, 0.3])
def test_noise_reveals_fractions_even_of_half_a_sample(delays, width):
    found = measure(receive(delays=delays, signal=band_noise(8192, width)))
    assert found.exact_delays_samples == pytest.approx(delays, abs=0.011 if width < 0.5 else 0.003)
    assert found.gains_db == pytest.approx(GAINS_DB, abs=0.1)
    assert phase_error_deg(found) < 0.5
    assert min(found.coherences) > 0.98


@pytest.mark.parametrize("impulse_db", [3, 40])
def test_impulses_do_not_pull_the_fractions_of_a_band_off_centre(impulse_db):
    rng = np.random.default_rng(3)
    samples = receive(delays=EXACT_DELAYS, signal=band_noise(8192, 0.25, 0.25))
    samples += 10 ** (impulse_db / 20) * gaussian(rng, 8192) * (rng.random(8192) < 0.01)
    assert measure(samples).exact_delays_samples == pytest.approx(EXACT_DELAYS, abs=0.015)


def test_whole_delays_need_no_filter():
    found = measure(receive(1024, snr_db=8))
    assert (found.fractions_samples, found.span_samples) == ((0,) * 5, 43)


def test_pilots_time_of_flight_across_the_array_is_not_the_receivers():
    line, rate_hz = Array([[-0.6 * k, 0] for k in range(5)]), 50e6  # ahead reaches channel 0 first
    flight_s = 0.6 * np.arange(5) / 299792458
    samples = receive(
        delays=DELAYS + flight_s * rate_hz, response=np.exp(-2j * np.pi * 2e8 * flight_s)
    )
    found = measure(samples, array=line, azimuth_deg=0, frequency_hz=2e8, sample_rate_hz=rate_hz)
    assert found.exact_delays_samples == pytest.approx(DELAYS, abs=0.003)
    assert phase_error_deg(found) < 0.5


@pytest.mark.parametrize("fraction", [-0.5, -0.1, 0.3, 0.5])
def test_correction_is_true_across_the_usable_band(fraction):
    calibration = Calibration([0, 0], [0, 0], fractions_samples=[0, fraction])
    for cycles in np.linspace(-0.43, 0.43, 44):
        early, late = calibration.apply(
            np.exp(2j * np.pi * cycles * (np.r_[:30] - np.c_[[0, fraction]]))
        )
        assert abs(np.angle(late / early, deg=True)).max() < 0.2
        assert abs(20 * np.log10(abs(late))).max() < 0.05


def test_bad_sample_spreads_no_further_than_the_filter():
    samples = np.ones((2, 1000), np.complex64)
    samples[:, 500] = np.nan
    calibration = Calibration([0, 0], [0, 0], fractions_samples=[0, 0.3])
    assert np.isnan(calibration.apply(samples)).sum(axis=1).tolist() == [1, 25]
    assert calibration.apply(samples[:, :20]).shape == (2, 0)
