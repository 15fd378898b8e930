"""Received frames, and the bounded queue in which they wait for the flowgraph."""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..formats import heimdall_v1, heimdall_v2
from ..formats.heimdall import Loss, add_losses

Header = heimdall_v1.Header | heimdall_v2.Header
Payload = NDArray[np.uint8]

_LONGEST_S, _MOST_SAMPLES, _MOST_FRAMES = 1.5, 2**22, 2**14
_LONGEST_WAIT_S = 0.2


@dataclass
class Frame:
    #: A row of bytes a channel.
    payload: Payload
    samples: int
    frequency_hz: float
    sample_rate_hz: float
    #: Of the first sample, in Unix seconds.
    time_s: float
    lost_before: Loss


class FrameQueue:
    """Drops its oldest frames when it is full, so that what is left is as fresh as can be."""

    def __init__(self) -> None:
        self._frames: deque[Frame] = deque()
        self._samples = self._awaited = 0
        self._changed = threading.Condition()
        # A v1 frame is 42 MB, and fresh memory costs more than receiving into it does.
        self._spares: deque[Payload] = deque(maxlen=2)

    def empty_payload(self, header: Header) -> Payload:
        shape = header.channels, header.payload_bytes // header.channels
        while self._spares:
            if (spare := self._spares.pop()).shape == shape:
                return spare
        return np.empty(shape, np.uint8)

    def recycle(self, payload: Payload) -> None:
        self._spares.append(payload)

    def put(self, frame: Frame) -> int:
        """Returns how many frames were dropped to make room."""
        # Waiting for half a frame rides out a burst, and still reads faster than a radio sends.
        patience_s = min(frame.samples / frame.sample_rate_hz / 2, _LONGEST_WAIT_S)
        dropped = 0
        with self._changed:
            self._changed.wait_for(lambda: self._has_room(frame), patience_s)
            while not self._has_room(frame):
                oldest, heir = self._pop(), self._frames[0]
                lost = add_losses(oldest.lost_before, oldest.samples)
                heir.lost_before = add_losses(lost, heir.lost_before)
                self.recycle(oldest.payload)
                dropped += 1
            self._frames.append(frame)
            self._samples += frame.samples
            if self._samples >= self._awaited or not self._has_room(frame):
                self._changed.notify()
        return dropped

    def get(self, timeout_s: float, samples: int = 1) -> Frame | None:
        """The oldest frame, once so many samples are in, the queue is full or the time is up.

        Waking for every frame would cost more than decoding it.
        """
        with self._changed:
            if self._samples < samples:
                self._awaited = samples
                self._changed.wait(timeout_s)
            if not self._frames:
                return None
            self._changed.notify()
            return self._pop()

    def _has_room(self, frame: Frame) -> bool:
        room = min(_LONGEST_S * frame.sample_rate_hz, _MOST_SAMPLES) - self._samples
        return len(self._frames) < 2 or (frame.samples <= room and len(self._frames) < _MOST_FRAMES)

    def _pop(self) -> Frame:
        frame = self._frames.popleft()
        self._samples -= frame.samples
        return frame
