"""Keeps something for each radio channel that messages speak of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

#: The keys of a message that `ByFrequency.of` reads.
FREQUENCY_KEYS = ("frequency_hz", "bandwidth_hz")
#: Frequencies this close are the same channel, however narrow the signal.
SAME_FREQUENCY_HZ = 1e3
MAX_FREQUENCIES = 256

# A measured centre wanders, so a channel's is the average of about the last four.
_CENTRE_WEIGHT = 0.25

State = TypeVar("State")


@dataclass(eq=False)
class _Channel(Generic[State]):
    centre_hz: float
    width_hz: float
    state: State


class ByFrequency(Generic[State]):
    """Two signals share a channel if each one's centre is in the other's band.

    Beyond `MAX_FREQUENCIES`, the channel that has gone longest without a message is forgotten.
    """

    def __init__(self, new_state: Callable[[], State]) -> None:
        self._new_state = new_state
        self._channels: list[_Channel[State]] = []

    def __iter__(self) -> Iterator[State]:
        """The latest first."""
        return (channel.state for channel in reversed(self._channels))

    def of(self, message: Mapping[str, Any]) -> State:
        """Messages that have no frequency share a channel."""
        frequency_hz, width_hz = (_hertz(message.get(key, 0.0)) for key in FREQUENCY_KEYS)
        channel = self._nearest(frequency_hz, width_hz)
        if channel is None:
            channel = _Channel(frequency_hz, width_hz, self._new_state())
            del self._channels[: 1 - MAX_FREQUENCIES]
        else:
            self._channels.remove(channel)
            channel.centre_hz += _CENTRE_WEIGHT * (frequency_hz - channel.centre_hz)
            channel.width_hz = width_hz
        self._channels.append(channel)
        return channel.state

    def find(self, frequency_hz: float) -> State | None:
        """That of the channel whose band holds a frequency."""
        channel = self._nearest(frequency_hz, math.inf)
        return channel.state if channel else None

    def forget(self, state: State) -> None:
        self._channels = [channel for channel in self._channels if channel.state is not state]

    def _nearest(self, frequency_hz: float, width_hz: float) -> _Channel[State] | None:
        near = (
            channel
            for channel in self._channels
            if (apart_hz := abs(channel.centre_hz - frequency_hz)) <= SAME_FREQUENCY_HZ
            or 2 * apart_hz < min(channel.width_hz, width_hz)
        )
        return min(near, key=lambda each: abs(each.centre_hz - frequency_hz), default=None)


def _hertz(value: float) -> float:
    return value if math.isfinite(value) else 0.0
