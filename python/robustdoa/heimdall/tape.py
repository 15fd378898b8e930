"""A scene's samples as bytes for the wire, simulated once and then played in a loop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..array import Samples
from ..simulator import Scene, Simulator
from .frames import Payload

_PIECE = 2**14
# The end runs on into the start over so many samples. A jump would splatter a strong signal over
# the band once in every loop.
_FADE = 2**11


class Tape:
    """Simulating takes a third of a core or more, and replaying next to nothing.

    The samples pass through an 8-bit converter that clips at the scene's `full_scale_db`. They
    are simulated as they are first played, so a new tape costs no pause.
    """

    def __init__(
        self, scene: Scene, samples: int, encode: Callable[[Samples], Payload], seed: int
    ) -> None:
        self._simulator = Simulator(replace(scene, eight_bit=True), seed)
        self._scale = np.float32(10 ** (-scene.full_scale_db / 20))
        self._encode, self._length, self._position = encode, samples, 0
        self._opening: Samples
        self._width = encode(np.zeros(1, np.complex64)).size
        self._bytes = np.empty((scene.array.elements, samples * self._width), np.uint8)
        self._overdriven = np.zeros((scene.array.elements, -(-samples // _PIECE)), bool)

    def play(self, count: int) -> tuple[list[Payload], int]:
        """The next samples as pieces in channel-major order, and a bit for each clipped channel."""
        spans, overdriven = [], np.zeros(len(self._bytes), bool)
        while count:
            start, stop = self._position, min(self._position + count, self._length)
            while self._simulator.position < stop:
                self._record()
            spans.append(slice(start * self._width, stop * self._width))
            overdriven |= self._overdriven[:, start // _PIECE : -(-stop // _PIECE)].any(axis=1)
            self._position, count = stop % self._length, count - (stop - start)
        flags = sum(1 << int(channel) for channel in np.flatnonzero(overdriven))
        return [row[span] for row in self._bytes for span in spans], flags

    def _record(self) -> None:
        start = self._simulator.position
        samples = self._take(min(_PIECE, self._length - start))
        self._overdriven[:, start // _PIECE] = samples.view(np.float32).max(axis=1) > 0.999
        if not start:
            self._opening = samples[:, :_FADE].copy()
        stop = self._simulator.position
        self._bytes[:, start * self._width : stop * self._width] = self._encode(samples)
        if stop == self._length:
            rise = np.sin(np.linspace(0, np.pi / 2, self._opening.shape[1], dtype=np.float32)) ** 2
            seam = rise * self._opening + (1 - rise) * self._take(len(rise))
            self._bytes[:, : len(rise) * self._width] = self._encode(seam)

    def _take(self, count: int) -> Samples:
        samples = self._simulator.take(count)
        samples.view(np.float32)[:] *= self._scale
        return samples
