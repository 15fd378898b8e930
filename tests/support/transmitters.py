"""A band built in the frequency domain, so that a wide signal is steered bin by bin."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from gnuradio import robustdoa
from support.scenes import noise, turn_deg

CENTRE_HZ, RATE_HZ = 433.92e6, 2.4e6
RING = robustdoa.Array.circular(5, 0.22)


@dataclass(frozen=True)
class Sent:
    offset_hz: float
    width_hz: float  # 0 for a carrier
    azimuth_deg: float
    snr_db: float = 15  # in its width, or in 4 kHz if that is more
    start_s: float = 0
    duration_s: float = np.inf  # it is keyed with no ramp, so it clicks


def receive(*sent, seed=0, array=RING, centre_hz=CENTRE_HZ, rate_hz=RATE_HZ, samples=2**17):
    """Channels x samples, in white noise of power 1."""
    rng = np.random.default_rng([seed, 1])
    hz, time_s = scipy.fft.fftfreq(samples, 1 / rate_hz), np.arange(samples) / rate_hz
    x, y = np.asarray(array.positions_m).T[:2]
    spectra = np.zeros((len(x), samples), np.complex64)
    for one in sent:
        apart_hz = np.abs(hz - one.offset_hz)
        lines = np.flatnonzero(apart_hz <= max(one.width_hz / 2, apart_hz.min()))
        spectrum = np.zeros(samples, np.complex64)
        spectrum[lines] = rng.standard_normal((len(lines), 2)) @ [1, 1j]
        power = 10 ** (one.snr_db / 10) * max(one.width_hz, 4e3) / rate_hz
        spectrum *= np.sqrt(power) * samples / np.linalg.norm(spectrum)
        if np.isfinite(one.duration_s):
            on = (time_s >= one.start_s) & (time_s < one.start_s + one.duration_s)
            spectrum, lines = scipy.fft.fft(scipy.fft.ifft(spectrum) * on), slice(None)
        azimuth = np.deg2rad(one.azimuth_deg)
        lead_s = (x * np.cos(azimuth) - y * np.sin(azimuth)) / 299_792_458
        steered_hz = centre_hz + (hz[lines] if one.duration_s == np.inf else one.offset_hz)
        spectra[:, lines] += spectrum[lines] * np.exp(2j * np.pi * np.outer(lead_s, steered_hz))
    return (scipy.fft.ifft(spectra) + noise(spectra.shape, seed)).astype(np.complex64)


def filtered(samples, gain):
    """`gain` is a function of the frequency in sample rates, from -0.5 to 0.5."""
    gains = gain(scipy.fft.fftfreq(samples.shape[1]))
    return scipy.fft.ifft(scipy.fft.fft(samples) * gains).astype(np.complex64)


def matched(signals, sent, within_deg=2, centre_hz=CENTRE_HZ):
    """The signal for each that was sent. Asserts that none is missing and none is left over."""
    left, found = list(signals), []
    for one in sent:
        near = [
            signal
            for signal in left
            if abs(signal.frequency_hz - centre_hz - one.offset_hz) < max(one.width_hz / 4, 1.5e3)
            and abs(turn_deg(signal.azimuth_deg, one.azimuth_deg)) < within_deg
        ]
        assert near, f"{one} is not in\n{_listed(signals, centre_hz)}"
        found.append(min(near, key=lambda signal: abs(signal.start_s - one.start_s)))
        left.remove(found[-1])
    assert not left, f"these were not sent:\n{_listed(left, centre_hz)}"
    return found


def _listed(signals, centre_hz):
    return "\n".join(
        f"{s.frequency_hz - centre_hz:.0f} Hz, {s.bandwidth_hz:.0f} wide, {s.azimuth_deg:.1f} deg, "
        f"{s.snr_db:.1f} dB, {s.start_s:.4f} s for {s.duration_s:.4f}"
        for s in signals
    )
