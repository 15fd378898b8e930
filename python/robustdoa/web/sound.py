"""A channel's samples as sound for the page."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ..array import Samples

MODES = ("nfm", "am")
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8e3, 500e3

# The telephone's band, which two-way radios keep to, and a rate that holds its skirts.
_VOICE_HZ, _SOUND_RATE_HZ = (300, 3400), 12e3
# Of a 25 kHz channel.
_FULL_DEVIATION_HZ = 5e3


class Demodulator:
    """Pieces join without a click."""

    def __init__(self, mode: str, rate_hz: float) -> None:
        self._is_fm, self._input_hz = mode == "nfm", rate_hz
        self._step = max(int(rate_hz // _SOUND_RATE_HZ), 1)
        self.rate_hz = rate_hz / self._step
        self._filter = signal.butter(4, _VOICE_HZ, "bandpass", fs=rate_hz, output="sos")
        self._state = np.zeros((len(self._filter), 2))
        self._last, self._skip = 0j, 0

    def __call__(self, samples: Samples) -> NDArray[np.int16]:
        """There must be at least one sample."""
        clean = np.where(np.isfinite(samples), samples, 0).astype(complex)
        if self._is_fm:
            turns = np.angle(clean * np.append(self._last, clean[:-1]).conj()) / (2 * np.pi)
            wave, self._last = turns * self._input_hz / _FULL_DEVIATION_HZ, clean[-1]
        else:
            wave = abs(clean) / (abs(clean).mean() or 1) - 1
        voice, self._state = signal.sosfilt(self._filter, wave, zi=self._state)
        kept, self._skip = voice[self._skip :: self._step], (self._skip - len(voice)) % self._step
        return (np.clip(kept, -1, 1) * np.iinfo(np.int16).max).astype("<i2")
