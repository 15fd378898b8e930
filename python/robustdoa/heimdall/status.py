"""The client's account of itself: each trouble once, and a steady report while all is well."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from ..radio_status import Reporter
from ..sockets.address import Address

# A cold start takes v1 about 10 s and v2 up to 28 s; the vendor allows v2 a minute.
_CALIBRATION_S = 60.0


class Status:
    """`publish` gets a dictionary for each report; the first about a trouble has a "message".

    Only `warn` may be called from another thread than the data port's.
    """

    def __init__(self, address: Address, publish: Callable[[dict[str, Any]], None]) -> None:
        self.frames_passed = self.frames_lost = 0
        self._address = address
        self._reporter = Reporter(lambda fields: publish(fields | self._details()))
        self._troubles: set[str] = set()
        self._overflowed_at = -math.inf
        self._calibrating_hz: float | None = None
        self._calibrating_since = 0.0
        self._tuner: dict[str, Any] = {}

    @property
    def state(self) -> str:
        return self._reporter.state

    def enter(self, state: str) -> None:
        """An ordinary state in which nothing passes."""
        if state in ("connecting", "stopped"):
            self._troubles.clear()
        self._calibrating_hz = None
        self._reporter.report(state)

    def trouble(self, state: str, cause: str) -> None:
        """Reports it, unless it is only the sequel of another, and warns unless it is known."""
        sequel = (state == "disconnected" and self._troubles) or (
            state == "silent" and self.state == "wrong_protocol"
        )
        if state != "uncalibrated":
            self._calibrating_hz = None
        if not sequel:
            is_new = state not in self._troubles
            self._troubles.add(state)
            self._reporter.report_trouble(state, f"{self._address} {cause}", warn=is_new)

    def warn(self, message: str) -> None:
        self._reporter.warn(message)

    def calibrating(self, frequency_hz: float, fault: str) -> None:
        """A frame came that is not calibrated antenna data, and waiting should mend that."""
        if frequency_hz != self._calibrating_hz:
            self._calibrating_hz, self._calibrating_since = frequency_hz, time.monotonic()
        if time.monotonic() - self._calibrating_since <= _CALIBRATION_S:
            self._reporter.report("calibrating")
        else:
            self.trouble(
                "uncalibrated",
                f"has sent no calibrated data for {_CALIBRATION_S:g} s: {fault}. Check the "
                "radio's power supply, its noise source and Heimdall's log",
            )

    def uncalibrated(self, fault: str, remedy: str) -> None:
        """Likewise, but the user must act."""
        self._calibrating_hz = None
        self.trouble("uncalibrated", f"sends no calibrated data: {fault}. {remedy}")

    def passed(
        self, frequency_hz: float, gains_db: Sequence[float], clipped_channels: Sequence[int]
    ) -> None:
        self.frames_passed += 1
        self._troubles.clear()
        self._calibrating_hz = None
        self._tuner = {"frequency_hz": frequency_hz, "gains_db": list(gains_db)}
        self._reporter.report("streaming", clipped_channels)

    def lost(self, frames: int, cause: str) -> None:
        """Counts frames, and warns at the start of each spell of losses."""
        if not frames:
            return
        self.frames_lost += frames
        if time.monotonic() - self._overflowed_at > 60:
            self.warn(f"frames from {self._address} are being lost: {cause}")
        self._overflowed_at = time.monotonic()

    def _details(self) -> dict[str, Any]:
        return {"frames_passed": self.frames_passed, "frames_lost": self.frames_lost} | self._tuner
