"""Lets calibrated antenna data through, and keeps account of all the rest."""

from __future__ import annotations

import math
import time

from ..formats import heimdall_v1 as v1
from ..formats import heimdall_v2 as v2
from ..formats.heimdall import Loss, add_losses
from .calibration_watch import CalibrationWatch
from .frames import Frame, FrameQueue, Header, Payload
from .status import Status
from .tuning import Tuning

# How long v2's first frames wait for their rate. The queue holds more.
_RATE_S = 1.0


class Gate:
    def __init__(
        self,
        channels: int,
        guard_s: float,
        tuning: Tuning,
        watch: CalibrationWatch,
        status: Status,
        queue: FrameQueue,
    ) -> None:
        #: v2's headers do not give it; its control port does.
        self.v2_rate_hz = v2.SAMPLE_RATE_HZ
        #: From when that stands: once the port has had its say, or its chance.
        self.rate_due = math.inf
        #: The latest, once there has been one with samples on this connection.
        self.header: Header | None = None
        self.watch = watch
        self._channels, self._guard_s = channels, guard_s
        self._tuning, self._status, self._queue = tuning, status, queue
        self._previous: v1.Header | None = None
        self._first_heard = self._guard_left_s = 0.0
        self._lost: Loss = 0

    def interrupt(self) -> None:
        """The stream broke off, for nobody knows how long."""
        self._lost = self._previous = self.header = None
        self._tuning.await_unsent()

    def rate_hz(self, header: Header) -> float:
        return float(header.sample_rate_hz) if isinstance(header, v1.Header) else self.v2_rate_hz

    def frame_s(self, header: Header) -> float:
        return header.samples / (self.rate_hz(header) or math.inf)

    def may_pass(self, header: Header) -> bool:
        """Whether the samples that follow this header are worth reading into memory."""
        return not header.fault and header.channels == self._channels

    def take(self, header: Header, payload: Payload | None) -> None:
        """Each whole frame in turn, with its samples if it may pass."""
        if isinstance(header, v1.Header):
            self._count_missing(header)
        if self._fits(header) and self._is_settled(header) and payload is not None:
            self._deliver(header, payload)
            return
        lost = header.antenna_samples if isinstance(header, v1.Header) else header.samples
        self._lost = add_losses(self._lost, lost)
        if payload is not None:
            self._queue.recycle(payload)

    def _deliver(self, header: Header, payload: Payload) -> None:
        rate_hz, frequency_hz = self.rate_hz(header), self._tuning.frequency_hz(header)
        time_s = time.time() - self.frame_s(header)
        if isinstance(header, v1.Header):
            time_s, clipped = header.time_s or time_s, header.clipped_channels
        else:
            clipped = v2.clipped_channels(payload)
        self.rate_due = min(self.rate_due, time.monotonic() + _RATE_S)
        lost = self._lost if self._status.frames_passed else 0
        self._lost = 0
        self._status.passed(frequency_hz, header.gains_db, clipped)
        frame = Frame(payload, header.samples, frequency_hz, rate_hz, time_s, lost)
        self._status.lost(self._queue.put(frame), "the flowgraph is too slow for the radio")

    def _count_missing(self, header: v1.Header) -> None:
        previous, self._previous = self._previous, header
        if previous is None:
            self._first_heard = time.monotonic()
            return
        if (missing := header.frames_since(previous)) == 0:
            return
        # An idle server keeps two old frames. What it dropped after those, nobody was waiting for.
        skipped_s = (header.end_time_ms - previous.end_time_ms) / 1000
        if skipped_s > time.monotonic() - self._first_heard + 1:
            self._lost = None
            self.watch.forget_previous()
            return
        self._lost = add_losses(self._lost, header.samples_since(previous))
        self._status.lost(missing or 0, "the server dropped them, as it does on a slow network")

    def _fits(self, header: Header) -> bool:
        if header.samples and header.channels != self._channels:
            self.header = None
            self._status.trouble(
                "wrong_channels",
                f"sends {header.channels} channels, but the block has {self._channels}; set "
                f"channels to {header.channels}",
            )
            return False
        if header.samples:
            self.header = header
        return True

    def _is_settled(self, header: Header) -> bool:
        if ignored := self._tuning.follow(header, self.frame_s(header)):
            self._status.trouble(
                "not_tuned",
                f"has not taken the {' or the '.join(ignored)} asked for, so its own setting "
                "stands; check the control port's number, and that no other client holds it",
            )
        if hold := self.watch.judge(header):
            self._guard_left_s = self._guard_s if isinstance(header, v2.Header) else 0
            if hold.remedy:
                self._status.uncalibrated(hold.fault, hold.remedy)
            else:
                self._status.calibrating(header.frequency_hz, hold.fault)
            return False
        if self._guard_left_s <= 0 and not self._tuning.retuning:
            return True
        # v2 reads its flags as it sends, so they run ahead of the samples by a queue of packets.
        self._guard_left_s -= max(header.samples, v2.FRAME_SAMPLES) / self.v2_rate_hz
        self._status.enter("settling")
        return False
