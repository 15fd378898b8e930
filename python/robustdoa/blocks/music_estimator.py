"""The Plain MUSIC block."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import messages
from ..angles import compass_deg
from ..arguments import whole_number
from ..array import Array, Samples, require_array
from ..study.music import Music
from ._python_block import SyncBlock
from ._stream_state import StreamState, Tag, leading_tags

_DOA = pmt.intern("doa")
_STEP_DEG = 0.5


class music_estimator(SyncBlock):
    """Plain MUSIC on one complex stream an antenna, to hold the DOA Estimator against.

    Each window gives a message on the port "doa", with no error bars, powers or time. It reads
    tags as the DOA Estimator does, so a retune or a gap drops the window being filled.

    Args:
        array: The antennas, in the order of the inputs.
        frequency_hz: The signal's radio frequency, until an `rx_freq` tag gives another.
        snapshots: How many make a window.
        sources: How many bearings to give, fewer than the elements. MUSIC does not count them.
        sector_deg: As for `Estimator`.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        snapshots: int,
        sources: int = 1,
        sector_deg: Sequence[float] | None = None,
    ) -> None:
        elements = require_array(array).elements
        if whole_number("snapshots", snapshots) < 1:
            raise ValueError(f"snapshots must be at least 1, not {snapshots!r}")
        music = Music(array, frequency_hz, sources, sector_deg, _STEP_DEG)
        super().__init__("music_estimator", [np.complex64] * elements, None)
        self._array, self._snapshots, self._sector_deg = array, int(snapshots), sector_deg
        self._music, self._frequency_hz, self._sources = music, float(frequency_hz), sources
        self._covariance = np.zeros((elements, elements), np.complex128)
        self._filled = 0
        self._state = StreamState(self._frequency_hz)
        self._lock = threading.RLock()  # setters are called from other threads
        self.message_port_register_out(_DOA)

    def set_frequency_hz(self, frequency_hz: float) -> None:
        with self._lock:
            if frequency_hz != self._frequency_hz:
                self._music = self._make_music(frequency_hz, self._sources)
                self._frequency_hz = float(frequency_hz)
                self._state.set_frequency_hz(frequency_hz)
                self._start_window()

    def set_sources(self, sources: int) -> None:
        with self._lock:
            self._music, self._sources = self._make_music(self._frequency_hz, sources), sources

    def start(self) -> bool:
        with self._lock:
            self._state = StreamState(self._frequency_hz)
            self._start_window()
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        first = self.nitems_read(0)
        tags, count = leading_tags(self, len(input_items), len(input_items[0]))
        with self._lock:
            self._follow_tags(tags)
            count = min(count, self._snapshots - self._filled)
            samples = np.array([channel[:count] for channel in input_items], np.complex128)
            with np.errstate(all="ignore"):
                self._covariance += samples @ samples.conj().T
            self._filled += count
            if self._filled == self._snapshots:
                fields = self._result(first + count - self._snapshots)
                self.message_port_pub(_DOA, messages.to_pmt(fields))
                self._start_window()
        return count

    def _follow_tags(self, tags: list[Tag]) -> None:
        if self._state.follow_run(tags):
            self._start_window()
            self.set_frequency_hz(self._state.frequency_hz)

    def _make_music(self, frequency_hz: float, sources: int) -> Music:
        return Music(self._array, frequency_hz, sources, self._sector_deg, _STEP_DEG)

    def _start_window(self) -> None:
        self._covariance[:] = 0
        self._filled = 0

    def _result(self, offset: int) -> dict[str, Any]:
        azimuths_deg, spectrum_db = self._music.from_covariance(self._covariance)
        failure = "no_signal" if np.isfinite(self._covariance).all() else "bad_samples"
        return {
            "offset": offset,
            "snapshots": self._snapshots,
            "frequency_hz": self._frequency_hz,
            "status": "ok" if len(azimuths_deg) else failure,
            "azimuths_deg": azimuths_deg if self._array.is_linear else compass_deg(azimuths_deg),
            "grid_deg": self._music.grid_deg,
            "spectrum_db": spectrum_db,
        }
