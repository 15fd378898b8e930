"""Follows the `rx_*` tags of coherent streams, as the DOA Estimator reads them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pmt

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


class Time(NamedTuple):
    """In two parts, since one float cannot tell the samples of a Unix time apart."""

    whole_s: int
    fraction_s: float

    def plus(self, seconds: float) -> Time:
        carry, fraction_s = divmod(self.fraction_s + seconds, 1)
        return Time(self.whole_s + int(carry), fraction_s)

    def since(self, earlier: Time) -> float:
        return (self.whole_s - earlier.whole_s) + (self.fraction_s - earlier.fraction_s)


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


class StreamState:
    """Frequency, rate and time as the tags so far give them. Malformed tags are passed over."""

    def __init__(self) -> None:
        self.sample_rate_hz: float | None = None
        self._frequencies_hz: dict[int, float] = {}
        self._anchor: tuple[int, Time] | None = None
        #: Samples lost upstream since this was last zeroed; infinite if their number is unknown.
        self.lost: float = 0

    @property
    def frequency_hz(self) -> float | None:
        known = self._frequencies_hz
        return known[min(known)] if known else None

    def time_at(self, offset: int) -> Time | None:
        if self._anchor is None:
            return None
        start, time = self._anchor
        if offset == start:
            return time
        return time.plus((offset - start) / self.sample_rate_hz) if self.sample_rate_hz else None

    def follow(self, tags: Iterable[Tag]) -> bool:
        """Takes in a run's tags. True if it does not continue the run before."""
        by_key = defaultdict(list)
        for tag in tags:
            by_key[tag.key].append(tag)
        has_gap = bool(by_key[RX_GAP])
        if has_gap:  # each channel repeats it
            self._skip(by_key[RX_GAP][0])
        changes = [
            *(self._set_rate(tag) for tag in by_key[RX_RATE][:1]),
            *(self._set_time(tag, has_gap) for tag in by_key[RX_TIME][:1]),
            *(self._set_frequency(tag) for tag in by_key[RX_FREQ]),
        ]
        return has_gap or any(changes)

    def _skip(self, tag: Tag) -> None:
        lost, time = _positive(tag.value), self.time_at(tag.offset)
        self.lost += lost or math.inf
        self._anchor = None
        if lost and time and self.sample_rate_hz:
            self._anchor = tag.offset, time.plus(lost / self.sample_rate_hz)

    def _set_rate(self, tag: Tag) -> bool:
        rate_hz, time = _positive(tag.value), self.time_at(tag.offset)
        if rate_hz in (None, self.sample_rate_hz):
            return False
        self._anchor = (tag.offset, time) if time else self._anchor
        self.sample_rate_hz = rate_hz
        return True

    def _set_time(self, tag: Tag, has_gap: bool) -> bool:
        time, expected = _time(tag.value), self.time_at(tag.offset)
        if time is None:
            return False
        self._anchor = tag.offset, time
        if expected is None or self.sample_rate_hz is None:
            return True
        jump = round(time.since(expected) * self.sample_rate_hz)
        if jump and not has_gap:  # as gr-uhd shows an overflow
            self.lost += jump if jump > 0 else math.inf
        return jump != 0

    def _set_frequency(self, tag: Tag) -> bool:
        frequency_hz = _positive(tag.value)
        if frequency_hz is None or frequency_hz == self._frequencies_hz.get(tag.channel):
            return False
        self._frequencies_hz[tag.channel] = frequency_hz
        return True


def number_in(value: Any) -> float | None:
    """The real number in a PMT, if it is one that a uint64 or its negative could hold."""
    if pmt.is_uint64(value):
        return pmt.to_uint64(value)
    if pmt.is_integer(value) or pmt.is_real(value):
        number = pmt.to_double(value)
        return number if abs(number) < 2**64 else None
    return None


def _positive(value: Any) -> float | None:
    number = number_in(value)
    return number if number is not None and number > 1e-9 else None


def _time(value: Any) -> Time | None:
    is_pair = pmt.is_tuple(value) and pmt.length(value) == 2
    whole_s = number_in(pmt.tuple_ref(value, 0) if is_pair else value)
    fraction_s = number_in(pmt.tuple_ref(value, 1)) if is_pair else 0
    if whole_s is None or fraction_s is None:
        return None
    return Time(int(whole_s), whole_s - int(whole_s)).plus(fraction_s)
