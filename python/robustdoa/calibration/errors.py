"""The refusal of a measurement, which names the channels at fault."""

from __future__ import annotations

from collections.abc import Iterable


class MeasurementError(ValueError):
    """The samples cannot give a calibration. `channels` lists those at fault."""

    def __init__(self, message: str, channels: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.channels = [int(channel) for channel in channels]


def named(channels: Iterable[int]) -> str:
    """The start of a sentence about them."""
    *others, last = map(str, channels)
    return f"channels {', '.join(others)} and {last} are" if others else f"channel {last} is"
