"""Reads the tags of coherent streams, a run of samples at a time."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

from ._timeline import KEYS, Timeline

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


class StreamState(Timeline):
    """A timeline that takes the tags of all channels, and adds up the samples lost upstream."""

    #: Since it was last zeroed; infinite if some were not counted.
    total_lost: float = 0

    def time_at(self, offset: int) -> Fraction | None:
        if self.time_s is None or offset == self.start:
            return self.time_s
        if self.rate_hz is None:
            return None
        return self.time_s + (offset - self.start) / Fraction(self.rate_hz)

    def follow_run(self, tags: list[Tag]) -> bool:
        """Takes in what `leading_tags` gave. True if the run does not continue the one before."""
        tags = [tag for tag in tags if tag.key in KEYS]
        if not tags:
            return False
        offset, values = tags[0].offset, {tag.key: tag.value for tag in reversed(tags)}
        expected_s = self.time_at(offset)
        is_break = self.follow(offset, values)
        if RX_GAP in values:
            self.total_lost += self.lost or math.inf
        elif self.lost is not None and expected_s is not None and self.time_s is not None:
            # gr-uhd shows an overflow only as a jump in time.
            jump = round((self.time_s - expected_s) * Fraction(self.rate_hz or 0))
            self.total_lost += jump if jump > 0 else math.inf
        return is_break
