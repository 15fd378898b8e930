"""The simulated receiver's filter, which is flat in the middle and falls toward the edges."""

from __future__ import annotations

import numpy as np

from .array import Samples

# The response 1 - loss sin^6(pi f) is what this third power of a second difference gives.
_DIFFERENCES = np.array([-1, 6, -15, 20, -15, 6, -1]) / 64
#: Of all that passes through it, in samples.
DELAY = len(_DIFFERENCES) // 2


class ReceiverFilter:
    def __init__(self, channels: int) -> None:
        self._start = -1
        self._before = self._last = np.zeros((channels, 2 * DELAY), np.complex64)

    def apply(self, samples: Samples, start: int, edge_loss_db: float) -> None:
        """Filters in place the block that begins at `start`: the next, or the last one again."""
        if start != self._start:
            self._start, self._before = start, self._last
        self._last = samples[:, -2 * DELAY :].copy()
        if not edge_loss_db:
            return
        taps = (10 ** (-edge_loss_db / 20) - 1) * _DIFFERENCES
        taps[DELAY] += 1
        for row, before in zip(samples, self._before, strict=True):
            padded = np.append(before, row)
            # NumPy has a quick path for short real kernels, and none for complex ones.
            row.real = np.correlate(padded.real, taps.astype(np.float32))
            row.imag = np.correlate(padded.imag, taps.astype(np.float32))
