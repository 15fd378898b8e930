"""The base of blocks that leave samples out, alike on all channels, and keep the tags right."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

import numpy as np
import pmt
from gnuradio import gr

from ._python_block import BasicBlock
from ._stream_state import RX_FREQ, RX_GAP, RX_RATE, RX_TIME, StreamState, Tag

# While nothing is sent, only the newest tags are kept.
_MAX_WAITING_TAGS = 1 << 16
_BUFFER_SAMPLES = 1 << 16


class Splicer(BasicBlock):
    """A subclass gives every tag to `state` and `queue_tags`, and calls `send_tags` as it sends.

    Where samples were left out or lost, every channel gets an `rx_gap` with their number. The
    tags of samples left out move to the next one sent, and `rx_time` is restated for it.
    """

    def __init__(self, name: str, channels: int) -> None:
        super().__init__(name, [np.complex64] * channels, [np.complex64] * channels)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # Each call into Python has a fixed cost, so buffers are long. GNU Radio sizes those of the
        # inputs by the relative rate, and has no other use for it in a block like this.
        self.set_relative_rate(1, _BUFFER_SAMPLES // 2)
        for port in range(channels):
            self.set_min_output_buffer(port, _BUFFER_SAMPLES)
        self.channels = channels
        self._forget_stream()

    def _forget_stream(self) -> None:
        self.state = StreamState()
        self._settings: dict[tuple[int, str], Tag] = {}
        self._waiting: deque[Tag] = deque(maxlen=_MAX_WAITING_TAGS)
        self._expected: int | None = None

    def start(self) -> bool:
        self._forget_stream()  # GNU Radio may count samples afresh
        return True

    def queue_tags(self, tags: Iterable[Tag]) -> None:
        for tag in tags:
            if tag.key in (RX_FREQ, RX_RATE):
                self._settings[tag.channel, tag.key] = tag
            if tag.key != RX_GAP:
                self._waiting.append(tag)

    def send_tags(self, start: int, count: int) -> None:
        """Tags the next `count` outputs, which stand for the input's samples from `start` on."""
        first_output = self.nitems_written(0)
        left_out = 0 if self._expected is None else start - self._expected
        self._expected = start + count
        due = [tag for tag in self._waiting if tag.offset < start + count]
        if due:
            later = (tag for tag in self._waiting if tag.offset >= start + count)
            self._waiting = deque(later, _MAX_WAITING_TAGS)
        if left_out or any(tag.offset < start for tag in due):
            due = self._restate(due, start, first_output)
        if lost := left_out + self.state.total_lost:
            self._tag_all(first_output, RX_GAP, pmt.from_uint64(int(lost) if lost < 2**63 else 0))
            self.state.total_lost = 0
        for tag in due:
            offset = first_output + max(tag.offset - start, 0)
            self.add_item_tag(tag.channel, offset, tag.original.key, tag.value, tag.original.srcid)

    def _restate(self, due: list[Tag], start: int, first_output: int) -> list[Tag]:
        """Replaces what the samples left out said of the stream with what holds now."""
        time_s = self.state.time_at(start)
        if time_s is not None and 0 <= time_s < 2**64:
            value = pmt.make_tuple(pmt.from_uint64(int(time_s)), pmt.from_double(float(time_s % 1)))
            self._tag_all(first_output, RX_TIME, value)
        stale = (RX_FREQ, RX_RATE, RX_TIME)
        return [
            *(tag._replace(offset=start) for tag in self._settings.values()),
            *(tag for tag in due if tag.offset > start or tag.key not in stale),
        ]

    def _tag_all(self, offset: int, key: str, value: object) -> None:
        for channel in range(self.channels):
            self.add_item_tag(channel, offset, pmt.intern(key), value)
