"""The client's account of itself: each trouble once, and a steady report while all is well."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from ..sockets.address import Address

_REPORT_EVERY_S = 1.0
# A first calibration may never come, and the user is waiting. Later ones take several seconds.
_FIRST_CALIBRATION_S, _LATER_CALIBRATION_S = 4.0, 15.0


class Status:
    """`publish` gets a dictionary for each report; one about a trouble has a "message".

    Only `warn` may be called from another thread than the data port's.
    """

    def __init__(self, address: Address, publish: Callable[[dict[str, Any]], None]) -> None:
        self.state = "stopped"
        self.frames_passed = self.frames_lost = 0
        self._address, self._publish = address, publish
        self._troubles: set[str] = set()
        self._reported_at = self._overflowed_at = -math.inf
        self._calibrating_since: float | None = None
        self._fault = ""
        self._tuner: dict[str, Any] = {}
        self._clipped: set[int] = set()
        self._reported_clipped: set[int] = set()

    def enter(self, state: str) -> None:
        if state in ("connecting", "stopped"):
            self._troubles.clear()
            self._calibrating_since = None
        if state != self.state:
            self.state = state
            self._report()

    def trouble(self, state: str, cause: str) -> None:
        """Reports it, unless it is known already or is only the sequel of another."""
        sequel = (state == "disconnected" and self._troubles) or (
            state == "silent" and self.state == "wrong_protocol"
        )
        if state != "uncalibrated":
            self._calibrating_since = None
        if not sequel:
            self.state = state
            if state not in self._troubles:
                self._troubles.add(state)
                self.warn(f"{self._address} {cause}")

    def warn(self, message: str) -> None:
        self._publish(self._fields() | {"message": message})

    def calibrating(self, fault: str) -> None:
        """A frame came that is not calibrated antenna data."""
        self._fault = fault
        if self._calibrating_since is None:
            self._calibrating_since = time.monotonic()
            self.enter("uncalibrated" if "uncalibrated" in self._troubles else "calibrating")

    def check_calibration(self) -> None:
        patience_s = _LATER_CALIBRATION_S if self.frames_passed else _FIRST_CALIBRATION_S
        since = self._calibrating_since
        if since is not None and time.monotonic() - since > patience_s:
            self.trouble(
                "uncalibrated",
                f"has sent no calibrated data for {patience_s:g} s: {self._fault}. Calibration "
                "takes some seconds after a start or a retune; if it never ends, check the "
                "radio's power supply, its noise source and Heimdall's log",
            )

    def settling(self) -> None:
        """A calibrated frame came, but too soon after a change to be passed."""
        self._calibrating_since = None
        self.enter("settling")

    def passed(
        self, frequency_hz: float, gains_db: Sequence[float], clipped_channels: Sequence[int]
    ) -> None:
        self.frames_passed += 1
        self._troubles.clear()
        self._calibrating_since = None
        self._clipped.update(clipped_channels)
        tuner = {"frequency_hz": frequency_hz, "gains_db": list(gains_db)}
        news = self.state != "streaming" or not self._clipped <= self._reported_clipped
        self.state, self._tuner = "streaming", tuner
        if news or time.monotonic() - self._reported_at > _REPORT_EVERY_S:
            self._report()

    def lost(self, frames: int, cause: str) -> None:
        """Counts frames, and warns at the start of each spell of losses."""
        if not frames:
            return
        self.frames_lost += frames
        if time.monotonic() - self._overflowed_at > 60:
            self.warn(f"frames from {self._address} are being lost: {cause}")
        self._overflowed_at = time.monotonic()

    def _report(self) -> None:
        self._publish(self._fields() | {"clipped_channels": sorted(self._clipped)})
        self._reported_clipped, self._clipped = self._clipped, set()
        self._reported_at = time.monotonic()

    def _fields(self) -> dict[str, Any]:
        counts = {"frames_passed": self.frames_passed, "frames_lost": self.frames_lost}
        return {"state": self.state} | counts | self._tuner
