"""The settings that the user has asked for, from the asking until frames show them."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

from ..formats import heimdall_v2
from ..formats.heimdall import nearest_gain_db
from .frames import Header

FREQUENCY, GAIN = "frequency", "gain"

_PATIENCE_S = 4.0


@dataclass
class _Request:
    value: Any
    sent: bool = False
    awaited: bool = True


class Tuning:
    """Shared by the user's thread, the control port's and the data port's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._requests: dict[str, _Request] = {}
        self._ignored_since: float | None = None
        self._exact_hz = math.nan

    def request(self, setting: str, value: Any) -> None:
        """A frequency in Hz, or a gain in dB for each channel. None withdraws the request."""
        with self._lock:
            self._requests.pop(setting, None)
            if value is not None:
                self._requests[setting] = _Request(value)
            self._ignored_since = None

    def resend(self) -> None:
        """The server may have restarted and forgotten, so what was sent is asked for anew."""
        with self._lock:
            for request in self._requests.values():
                request.sent, request.awaited = False, request.awaited or request.sent
            self._ignored_since = None

    def give_up(self, setting: str | None = None) -> None:
        """Stops waiting for frames to show a setting, or any setting."""
        with self._lock:
            for name, request in self._requests.items():
                request.awaited &= setting not in (name, None)

    @property
    def has_unsent(self) -> bool:
        with self._lock:
            return not all(request.sent for request in self._requests.values())

    def take_unsent(self) -> tuple[str, Any] | None:
        with self._lock:
            for setting, request in self._requests.items():
                if not request.sent:
                    request.sent = True
                    return setting, request.value
        return None

    def follow(self, header: Header) -> list[str]:
        """Notes what a frame shows, and returns the settings that it is time to despair of."""
        with self._lock:
            awaited = {name: r for name, r in self._requests.items() if r.awaited}
            for name, request in awaited.items():
                request.awaited = not _shows(header, name, request.value)
            wanted = self._requests.get(FREQUENCY)
            if wanted and _shows(header, FREQUENCY, wanted.value):
                self._exact_hz = wanted.value
            missing = [name for name, request in awaited.items() if request.awaited]
            if header.fault or not missing:  # a server takes no commands while it calibrates
                self._ignored_since = None
            elif self._ignored_since is None:
                self._ignored_since = time.monotonic()
            elif time.monotonic() - self._ignored_since > _PATIENCE_S:
                for name in missing:
                    awaited[name].awaited = False
                return missing
        return []

    @property
    def retuning(self) -> bool:
        """Whether frames are still on a frequency that the user has left."""
        request = self._requests.get(FREQUENCY)
        return request is not None and request.awaited

    def frequency_hz(self, header: Header) -> float:
        """The header's, with the digits that v2 rounds away if they are known."""
        exact = _shows(header, FREQUENCY, self._exact_hz)
        return float(self._exact_hz if exact else header.frequency_hz)


def _shows(header: Header, setting: str, value: Any) -> bool:
    if setting == GAIN:
        return list(map(nearest_gain_db, header.gains_db)) == list(map(nearest_gain_db, value))
    precision = heimdall_v2.FREQUENCY_PRECISION if isinstance(header, heimdall_v2.Header) else 0
    return math.isclose(header.frequency_hz, value, rel_tol=precision, abs_tol=0.5)
