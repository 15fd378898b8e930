"""The SigMF Array Sink block."""

from __future__ import annotations

import contextlib
import itertools
import threading
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import gr

from ..arguments import FileName, positive_number, whole_number
from ..array import Array, Samples
from ..formats.sigmf_writer import SigmfWriter
from ._message_block import Listening, read_navigation
from ._python_block import SyncBlock
from ._stream_state import StreamState, Tag, leading_tags


class sigmf_sink(Listening, SyncBlock):
    """Records one complex stream an antenna, with geometry, retunes, times and gaps.

    The recording is readable at every moment. If the disk fills, the block logs that, keeps what
    was whole and discards the rest, so that the flowgraph runs on. SigMF allows one sample rate, so
    a new one continues in NAME-2, NAME-3 and so on. Headings and positions on the port "heading",
    such as gpsd Source's, are stored too.

    Args:
        path: NAME, for NAME.sigmf-meta and NAME.sigmf-data. None records nothing until `open`.
        array: The antennas, in the order of the inputs; or just how many channels there are.
        frequency_hz: The radio frequency, until an `rx_freq` tag gives another.
        sample_rate_hz: Likewise, for `rx_rate`.
        datatype: "cf32", or "ci16", "ci8" or "cu8", which hold -1 to 1.
        overwrite: Whether to replace a recording of that name; otherwise it is a `FileExistsError`.
        description: Free text for the metadata.
    """

    def __init__(
        self,
        path: FileName | None,
        array: Array | int,
        frequency_hz: float | None = None,
        sample_rate_hz: float | None = None,
        *,
        datatype: str = "cf32",
        overwrite: bool = False,
        description: str = "",
    ) -> None:
        if isinstance(array, Array):
            channels, positions_m = len(array), tuple(map(tuple, array.positions_m.tolist()))
        else:
            channels, positions_m = whole_number("array, unless it is an Array,", array), None
        if sample_rate_hz is not None:
            sample_rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        self._state = StreamState(rate_hz=sample_rate_hz)
        self._new_frequency_hz: deque[float] = deque(maxlen=1)
        self.set_frequency_hz(frequency_hz)
        self._make_writer = partial(
            SigmfWriter,
            channels=channels,
            positions_m=positions_m,
            datatype=datatype,
            description=description,
        )
        self._overwrite = overwrite
        self._writers = [] if path is None else [self._make_writer(path, overwrite=overwrite)]
        self._is_open = path is not None
        self._lock = threading.RLock()
        self._interrupted = True
        self._warned_of_clipping = False
        self._error: str | None = None
        super().__init__("sigmf_sink", [np.complex64] * channels, None)
        self._log = gr.logger("sigmf_sink")
        self.listen("heading", self._take_report)

    def open(self, path: FileName) -> None:
        """Ends any recording, and begins another with the next samples."""
        writer = self._make_writer(path, overwrite=self._overwrite)
        with self._lock:
            self.close()
            self._writers, self._is_open, self._error = [writer], True, None

    def close(self) -> None:
        """Ends the recording. Samples are discarded until `open`."""
        with self._lock:
            self._flush()
            self._is_open = False

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        """Records a retune, for a source that sends no `rx_freq`. None changes nothing."""
        if frequency_hz is not None:
            self._new_frequency_hz.append(positive_number("frequency_hz", frequency_hz))

    def paths(self) -> list[Path]:
        """The metadata file of each recording that has been begun."""
        return [writer.meta_path for writer in self._writers if writer.snapshots]

    def snapshots_written(self) -> int:
        return sum(writer.snapshots for writer in self._writers)

    def error(self) -> str | None:
        """Why recording stopped, if it did."""
        return self._error

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        tags, count = leading_tags(self, len(input_items), len(input_items[0]))
        with self._lock:
            if not self._is_open or self._error:
                self._state.follow_run(tags)
                return count
            try:
                self._follow(tags)
                self._writers[-1].write([channel[:count] for channel in input_items])
            except OSError as error:
                self._give_up(error)
            if self._writers[-1].clipped and not self._warned_of_clipping:
                self._warned_of_clipping = True
                self._log.warn("values beyond -1 to 1 were clipped; scale them, or record cf32")
        return count

    def stop(self) -> bool:
        with self._lock:
            self._state = StreamState(self._state.frequency_hz, self._state.rate_hz)
            self._flush()
        return True

    def _flush(self) -> None:
        self._interrupted = True  # the source may run on meanwhile
        try:
            if self._is_open:
                self._writers[-1].close()
        except OSError as error:
            self._give_up(error)

    def _take_report(self, report: object) -> None:
        with self._lock:
            if self._is_open:
                self._writers[-1].add_report(read_navigation(report))

    def _follow(self, tags: list[Tag]) -> None:
        """Begins a capture, or a file, if the next sample does not continue the last."""
        state = self._state
        before = state.frequency_hz, state.rate_hz
        if self._new_frequency_hz:
            state.set_frequency_hz(self._new_frequency_hz.pop())
        found = state.follow_run(tags)
        lost = found and found.lost
        if self._interrupted or (found and found.retimed and lost is None):
            self._interrupted, lost = False, 0
        if found or lost is not None or before != (state.frequency_hz, state.rate_hz):
            if self._writers[-1].sample_rate_hz not in (None, state.rate_hz):
                self._begin_next_file()
            self._writers[-1].sample_rate_hz = state.rate_hz
            time_s = state.time_at(self.nitems_read(0))
            self._writers[-1].begin_capture(state.frequency_hz, time_s, lost)

    def _begin_next_file(self) -> None:
        self._writers[-1].close()
        for number in itertools.count(len(self._writers) + 1):
            with contextlib.suppress(FileExistsError):
                self._writers.append(self._make_writer(f"{self._writers[0].stem}-{number}"))
                break
        self._log.warn(f"the sample rate changed; recording on in {self._writers[-1].meta_path}")

    def _give_up(self, error: OSError) -> None:
        writer = self._writers[-1]
        with contextlib.suppress(OSError):
            writer.close()
        self._error = (
            f"recording to {writer.data_path} has stopped: {error.strerror or error}. "
            f"{writer.snapshots} whole snapshots were kept; later ones are discarded"
        )
        self._log.error(self._error)
