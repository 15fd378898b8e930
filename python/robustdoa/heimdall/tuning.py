"""The settings that the user has asked for, from the asking until frames show them."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

from ..formats import heimdall_v2
from ..formats.heimdall import LOWEST_FREQUENCY_HZ, nearest_gain_db
from .frames import Header

FREQUENCY, GAIN = "frequency", "gain"

# How long calibrated frames may ignore a command. v1 takes one a frame, and buffers two frames.
_PATIENCE_S, _PATIENCE_FRAMES = 4.0, 5
_DETOUR_HZ = 10 * heimdall_v2.UNNOTICED_STEP_HZ


@dataclass
class _Request:
    value: Any
    sent: bool = False
    awaited: bool = True
    #: A value to send first.
    detour: Any = None
    #: Whether it must be sent even though frames show it already.
    is_forced: bool = False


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

    def take_detour(self) -> None:
        """Asks for another frequency and then the user's, which makes any server calibrate."""
        with self._lock:
            if request := self._requests.get(FREQUENCY):
                below_hz = request.value - _DETOUR_HZ
                detour_hz = (
                    below_hz if below_hz >= LOWEST_FREQUENCY_HZ else below_hz + 2 * _DETOUR_HZ
                )
                self._requests[FREQUENCY] = _Request(
                    request.value, detour=detour_hz, is_forced=True
                )

    def resend(self) -> None:
        """The server may have restarted and forgotten, so what was sent is asked for anew."""
        with self._lock:
            for request in self._requests.values():
                request.sent, request.awaited = False, request.awaited or request.sent
            self._ignored_since = None

    def await_unsent(self) -> None:
        """A new connection's frames wait for what the last one's control port never heard."""
        with self._lock:
            for request in self._requests.values():
                request.awaited |= not request.sent

    def give_up(self, setting: str | None = None) -> None:
        """Stops waiting for frames to show a setting, or any setting."""
        with self._lock:
            for name, request in self._requests.items():
                request.awaited &= setting not in (name, None)

    @property
    def has_unsent(self) -> bool:
        with self._lock:
            return not all(request.sent for request in self._requests.values())

    @property
    def has_frequency(self) -> bool:
        """Whether the user has set one, and so lets the radio be retuned."""
        return FREQUENCY in self._requests

    def take_unsent(self, may_retune: bool) -> tuple[str, Any] | None:
        with self._lock:
            for setting, request in self._requests.items():
                if not request.sent and (may_retune or setting != FREQUENCY):
                    detour, request.detour = request.detour, None
                    request.sent, request.awaited = detour is None, True
                    return setting, detour or request.value
        return None

    def follow(self, header: Header, frame_s: float) -> list[str]:
        """Notes what a frame shows, and returns the settings that it is time to despair of."""
        with self._lock:
            awaited = {name: r for name, r in self._requests.items() if r.awaited}
            for name, request in awaited.items():
                is_early = request.is_forced and not request.sent
                request.awaited = is_early or not _shows(header, name, request.value)
            wanted = self._requests.get(FREQUENCY)
            if wanted and _shows(header, FREQUENCY, wanted.value):
                self._exact_hz = wanted.value
            missing = [name for name, request in awaited.items() if request.awaited]
            if header.fault or not missing:  # a server takes no commands while it calibrates
                self._ignored_since = None
            elif self._ignored_since is None:
                self._ignored_since = time.monotonic()
            elif time.monotonic() - self._ignored_since > _PATIENCE_S + _PATIENCE_FRAMES * frame_s:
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
    if isinstance(header, heimdall_v2.Header):
        return alike_in_v2(header.frequency_hz, value)
    return abs(header.frequency_hz - value) <= 0.5


def alike_in_v2(first_hz: float, second_hz: float) -> bool:
    """Whether a v2 header may not tell them apart."""
    return math.isclose(first_hz, second_hz, rel_tol=heimdall_v2.FREQUENCY_PRECISION)
