"""Waves with phases worked out by hand, at a wavelength of 1 m."""

import numpy as np

FREQUENCY_HZ = 299_792_458.0
#: 5 elements on a radius of 0.3 m, and a source 60 degrees to the left of antenna 0.
RING_LEFT_60_DEG = [0, -126.27, -152.66, -42.71, 51.64]
#: 4 elements 0.5 m apart, and a source 30 degrees to the right.
LINE_RIGHT_30_DEG = [0, 90, 180, 270]


def wave(phases_deg, snapshots, seed=0):
    """A tone 20 dB above the noise, channels x snapshots."""
    shape = len(phases_deg), 2 * snapshots
    samples = np.random.default_rng(seed).standard_normal(shape, np.float32).view(np.complex64)
    samples *= 0.07
    tone = np.exp(0.3j * np.arange(snapshots)).astype(np.complex64)
    samples += np.exp(1j * np.deg2rad(phases_deg)).astype(np.complex64)[:, None] * tone
    return samples
