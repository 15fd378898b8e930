"""Reads the tags of coherent streams, a run of samples at a time."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

from ..bindings import tags as native

RX_FREQ, RX_GAP, RX_RATE, RX_TIME = "rx_freq", "rx_gap", "rx_rate", "rx_time"


class Tag(NamedTuple):
    offset: int
    channel: int
    key: str
    value: Any
    #: The tag as it came, with the PMTs of its key and its origin.
    original: Any

    @property
    def describes_stream(self) -> bool:
        """Whether it is about all channels at once, and not about one channel's sample."""
        return self.key.startswith("rx_")


def leading_tags(block: Any, channels: int, count: int) -> tuple[list[Tag], int]:
    """The tags and the length of a block's next run of input: only its start has `rx_*` tags."""
    start = block.nitems_read(0)
    tags = [
        Tag(tag.offset, channel, str(tag.key), tag.value, tag)
        for channel in range(channels)
        for tag in block.get_tags_in_range(channel, start, start + count)
    ]
    changes = (tag.offset for tag in tags if tag.offset > start and tag.describes_stream)
    end = min(changes, default=start + count)
    return [tag for tag in tags if tag.offset < end], end - start


class StreamState(native.tag_reader):
    """The C++ blocks' reader of `rx_*` tags. `frequency_hz` and `rate_hz` may be None."""

    def __init__(self, frequency_hz: float | None = None, rate_hz: float | None = None) -> None:
        super().__init__(frequency_hz, rate_hz, "robustdoa")
        #: Samples lost upstream since it was last zeroed; infinite if some were not counted.
        self.total_lost: float = 0

    def time_at(self, offset: int) -> Fraction | None:
        """Exact, since one float cannot count samples since 1970."""
        time = super().time_at(offset)
        return time and Fraction(time.whole_s) + Fraction(time.fraction_s)

    def follow_run(self, tags: list[Tag]) -> Any:
        """Takes in what `leading_tags` gave. Returns the `stream_break` before the run, or None."""
        offsets = [tag.offset for tag in tags if self.add(tag.channel, tag.original)]
        found = self.next_break(offsets[0] + 1) if offsets else None
        if found and found.lost is not None:
            self.total_lost += found.lost or math.inf
        return found
