"""A receiver with known errors, made without the simulator or the calibration's own code."""

import numpy as np

GAINS_DB, PHASES_DEG, DELAYS = [0, -2, 1.5, 3, -0.5], [0, 179.8, -60, 35, -179.9], [0, 7, -3, 40, 0]
NO_DELAYS, FRACTIONS = [0] * 5, [0, 0.3, -0.25, 0.48, -0.35]
EXACT_DELAYS = np.add(DELAYS, FRACTIONS)
MARGIN = 3000


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def tone(count, cycles_per_sample=0.0371):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count + 2 * MARGIN))


def band_noise(count, width=0.8, centre=0, seed=0):
    """For `receive`. The width and the centre are shares of the sample rate."""
    spectrum = gaussian(np.random.default_rng(seed + 100), count + 2 * MARGIN)
    spectrum *= abs(np.fft.fftfreq(len(spectrum)) - centre) <= width / 2
    return np.fft.ifft(spectrum, norm="ortho") / np.sqrt(width)


def late(signal, delay):
    """Less its margins. A fraction of a sample is a slope of phase across the spectrum."""
    if fraction := delay - round(delay):
        slope = np.exp(-2j * np.pi * fraction * np.fft.fftfreq(len(signal)))
        signal = np.fft.ifft(np.fft.fft(signal) * slope)
    return signal[MARGIN - round(delay) :][: len(signal) - 2 * MARGIN]


def receive(count=8192, delays=DELAYS, seed=0, signal=None, response=None, snr_db=20):
    """Five channels of `signal`, by default noise, which has `MARGIN` to spare at each end."""
    rng = np.random.default_rng(seed)
    signal = gaussian(rng, count + 2 * MARGIN) if signal is None else signal
    rows = np.array([late(signal, delay)[:count] for delay in delays])
    rows = rows * (1 if response is None else np.reshape(response, (-1, 1)))
    rows += 10 ** (-snr_db / 20) * gaussian(rng, *rows.shape)
    errors = 10 ** (np.array(GAINS_DB) / 20) * np.exp(1j * np.deg2rad(PHASES_DEG))
    return (rows * errors[:, None]).astype(np.complex64)


def phase_error_deg(calibration):
    return np.max(abs((np.subtract(calibration.phases_deg, PHASES_DEG) + 180) % 360 - 180))
