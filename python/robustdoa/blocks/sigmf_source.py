"""The SigMF Array Source block."""

from __future__ import annotations

import bisect
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import messages
from ..arguments import FileName, positive_number
from ..array import Array, Samples
from ..formats.readers import open_recording
from ..formats.recording import Recording, Segment, warn
from ..formats.sigmf_reader import antenna_segments
from ._python_block import SyncBlock

_WORK_DONE = -1
_POSITION = pmt.intern("position")
# Each call of `work` has a fixed cost, but a throttle passes a long buffer on in bursts.
_BUFFER_S, _LONGEST_BUFFER = 0.03, 65536


class sigmf_source(SyncBlock):
    """Replays whatever `open_recording` reads, one complex stream a channel, as fast as it is read.

    The first sample, and the first after each retune or gap, carry `rx_freq`, `rx_rate`, `rx_time`
    and `rx_gap`, as far as they are known. Calibration captures are left out, as gaps. The port
    "position" sends the stored headings and positions as their samples pass.

    Args:
        path: A recording, or a list of files, one a channel.
        channels: How many a single raw file interleaves. Any other recording must match it.
        datatype: Of raw files, as SigMF names it.
        repeat: Whether to start again at the end, after a gap.
        frequency_hz, sample_rate_hz: In place of the file's.
    """

    def __init__(
        self,
        path: FileName | Sequence[FileName],
        channels: int | None = None,
        *,
        datatype: str | None = None,
        repeat: bool = False,
        frequency_hz: float | None = None,
        sample_rate_hz: float | None = None,
    ) -> None:
        if frequency_hz is not None:
            frequency_hz = positive_number("frequency_hz", frequency_hz)
        if sample_rate_hz is not None:
            sample_rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        recording = open_recording(path, datatype=datatype, channels=channels)
        weakref.finalize(self, recording.close)  # not at `stop`: a flowgraph may start again
        if len({segment.positions_m for segment in recording.segments}) > 1:
            warn(f"the antennas move during {recording.name}, which no stream tag can tell")
        self._recording, self._repeat, self._frequency_hz = recording, repeat, frequency_hz
        self._segments = antenna_segments(recording)
        self._rate_hz = sample_rate_hz or recording.sample_rate_hz
        self._position, self._tagged = self._segments[0].start, False
        super().__init__("sigmf_source", None, [np.complex64] * recording.channels)
        self._log = gr.logger("sigmf_source")
        self.message_port_register_out(_POSITION)
        buffer_samples = int(min(_BUFFER_S * (self._rate_hz or 1e6), _LONGEST_BUFFER))
        for port in range(recording.channels):
            self.set_min_output_buffer(port, max(buffer_samples, 1))

    @staticmethod
    def read_array(path: FileName | Sequence[FileName]) -> Array:
        """The antennas that a recording describes, for a variable in Companion."""
        with open_recording(path) as recording:
            return _array_of(recording)

    @staticmethod
    def read_tuning(path: FileName | Sequence[FileName]) -> tuple[float | None, float | None]:
        """A recording's first frequency and its sample rate, likewise. None is unknown."""
        with open_recording(path) as recording:
            return recording.segments[0].frequency_hz, recording.sample_rate_hz

    def array(self) -> Array:
        """The antennas at the start. It is a `ValueError` if the file does not say."""
        return _array_of(self._recording)

    def channels(self) -> int:
        return self._recording.channels

    def frequency_hz(self) -> float | None:
        """At the start."""
        return self._frequency_hz or self._segments[0].frequency_hz

    def sample_rate_hz(self) -> float | None:
        return self._rate_hz

    def start(self) -> bool:
        self._tagged = False  # blocks connected since the last run have seen no tags
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        wrapped = self._position == self._segments[-1].stop
        if wrapped and not self._repeat:
            return _WORK_DONE
        position, segments = 0 if wrapped else self._position, self._segments
        segment = segments[bisect.bisect_right(segments, position, key=lambda s: s.stop)]
        position = max(position, segment.start)
        count = min(len(output_items[0]), segment.stop - position)
        try:
            samples = self._recording.read(position, count)
        except (OSError, ValueError) as error:
            self._log.error(f"replay has stopped: {error}")
            return _WORK_DONE
        tags = {}
        if position == segment.start or not self._tagged:
            tags = self._tags(segment, position, has_jumped=wrapped or position != self._position)
        for port, output in enumerate(output_items):
            output[:count] = samples[port]
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
        reports = self._recording.navigation
        first, end = (
            bisect.bisect_left(reports, edge, key=lambda pair: pair[0])
            for edge in (position, position + count)
        )
        for _, report in reports[first:end]:
            self.message_port_pub(_POSITION, messages.to_pmt(report))
        self._position, self._tagged = position + count, True
        return count

    def _tags(self, segment: Segment, position: int, has_jumped: bool) -> dict[str, Any]:
        tags = {}
        if has_jumped or (segment.follows_gap and position == segment.start):
            tags["rx_gap"] = pmt.from_uint64(0 if has_jumped else segment.lost)
        if self._rate_hz:
            tags["rx_rate"] = pmt.from_double(self._rate_hz)
        time_s = segment.time_at(position, self._rate_hz)
        if time_s is not None and time_s >= 0:
            whole_s = pmt.from_uint64(int(time_s))
            tags["rx_time"] = pmt.make_tuple(whole_s, pmt.from_double(time_s % 1))
        if frequency_hz := self._frequency_hz or segment.frequency_hz:
            tags["rx_freq"] = pmt.from_double(frequency_hz)
        return tags


def _array_of(recording: Recording) -> Array:
    positions_m = recording.segments[0].positions_m
    if positions_m is None:
        raise ValueError(
            f"{recording.name} does not say where the antennas are; describe them with an Array"
        )
    return Array(positions_m)
