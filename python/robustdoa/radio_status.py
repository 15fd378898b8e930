"""What a radio source says of itself, for programs and in words for a display."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

_REPORT_EVERY_S = 1.0

#: Each state's severity and summary.
_STATES = {
    "streaming": ("ok", "Streaming"),
    "connecting": ("waiting", "Connecting"),
    "calibrating": ("waiting", "Calibrating"),
    "settling": ("waiting", "Settling"),
    "stopped": ("waiting", "Stopped"),
    "refused": ("error", "No server"),
    "silent": ("error", "Silent server"),
    "disconnected": ("error", "Connection lost"),
    "short_packets": ("error", "Packets cut short"),
    "wrong_protocol": ("error", "Wrong protocol"),
    "wrong_channels": ("error", "Wrong channel count"),
    "uncalibrated": ("error", "Not calibrated"),
    "not_tuned": ("error", "Not tuned"),
}
_USUAL_ADVICE = {
    "connecting": "Waiting for the radio's server to answer.",
    "calibrating": "The radio calibrates after a start or a retune. Allow up to a minute.",
    "settling": "Samples are held back until a change has taken effect.",
    "stopped": "The flowgraph is not running.",
}


class Reporter:
    """Gives `publish` a dictionary at each change, and once a second while it is being told."""

    def __init__(self, publish: Callable[[dict[str, Any]], None]) -> None:
        self.state = "stopped"
        self._publish, self._advice = publish, _USUAL_ADVICE["stopped"]
        self._reported_at = -math.inf
        self._clipped: set[int] = set()
        self._reported_clipped: set[int] = set()

    def report(self, state: str, clipped_channels: Iterable[int] = ()) -> None:
        """Tells of an ordinary state."""
        self._clipped.update(clipped_channels)
        news = state != self.state or not self._clipped <= self._reported_clipped
        if news or time.monotonic() - self._reported_at > _REPORT_EVERY_S:
            self.state, self._advice = state, _USUAL_ADVICE.get(state, "")
            self._reported_clipped, self._clipped = self._clipped, set()
            self._reported_at = time.monotonic()
            self._publish(self._fields() | {"clipped_channels": sorted(self._reported_clipped)})

    def report_trouble(self, state: str, advice: str, *, warn: bool = True) -> None:
        """Tells of a state that the user must mend, unless it stands already."""
        if (state, advice) != (self.state, self._advice):
            self.state, self._advice = state, advice
            self._publish(self._fields() | ({"message": advice} if warn else {}))

    def warn(self, message: str) -> None:
        """Leaves the state as it is, and so may be called from any thread."""
        self._publish(self._fields() | {"message": message})

    def _fields(self) -> dict[str, Any]:
        (severity, summary), advice = _STATES[self.state], self._advice
        if self.state == "streaming" and (clipped := sorted(self._reported_clipped)):
            severity, summary = "warning", "Clipping"
            advice = (
                f"Full scale is reached on channel{'s' * (len(clipped) > 1)} "
                f"{', '.join(map(str, clipped))}, which bends bearings and can look like "
                "impulses. Lower the gain."
            )
        fields = {"origin": "radio", "state": self.state, "severity": severity, "summary": summary}
        return fields | ({"advice": advice} if advice else {})
