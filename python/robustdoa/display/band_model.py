"""What the Band Display knows: the last window, the waterfall, and who was heard lately."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..bearing_colours import Pixels
from ..waterfall import Waterfall
from .band_window import MAX_SIGNALS, BandWindow, Sighting, read_window
from .model import AFTERGLOW_S, Model

ROWS = 480
_MOST_COLUMNS = 2048
# Enough for every hop of a hopper to be among them.
_SIGHTINGS_KEPT = 48
# A selector gets this much more than a signal's width, for its drift and the scanner's error.
_SPARE_BINS = 2


class Emitter(NamedTuple):
    """One row of the table: all that was lately seen under one id."""

    signal_id: int
    frequency_hz: float
    bandwidth_hz: float
    #: "steady", "bursts" or "hops".
    kind: str
    #: The strongest of the last window that it was in.
    last: Sighting
    #: One for each of its channels.
    parts: tuple[Sighting, ...]
    #: Since that window, by the stream's clock.
    age_s: float

    @property
    def freshness(self) -> float:
        """The opacity to draw it with."""
        return 1 - 0.7 * self.age_s / AFTERGLOW_S


class Channel(NamedTuple):
    frequency_hz: float
    bandwidth_hz: float


class BandModel:
    """Takes messages as plain dictionaries. Its memory does not grow with their number.

    Attributes:
        state: Knows of silence, of the radio and of bad channels.
        window: The last, or None.
        emitters: By rising frequency.
        selection: What was last clicked, and `selected_id` whose it was, if anybody's.
    """

    def __init__(self, history_s: float, silence_s: float) -> None:
        self.history_s = history_s
        self.state = Model(history_s, silence_s, north_up=False)
        self.window: BandWindow | None = None
        self.emitters: list[Emitter] = []
        self.selection: Channel | None = None
        self.selected_id: int | None = None
        self._heard: dict[int, deque[tuple[float, Sighting]]] = {}
        self._waterfall: Waterfall
        self._time_s, self._rows_made = 0.0, 0
        self._paused_s = math.inf  # since when the radio has not delivered

    def take(self, fields: Mapping[str, Any], arrival_s: float) -> None:
        """Raises ValueError or TypeError, and changes nothing, if the message makes no sense."""
        window, last = read_window(fields), self.window
        if "blanked_fraction" in fields:
            self.state.take_status(fields, arrival_s)
        shared = ("status", "bad_channels", "geometry_advice")
        state = {"status": "ok", "frequency_hz": window.band.centre_hz}
        self.state.take(state | {key: fields[key] for key in shared if key in fields}, arrival_s)
        if last and last.band == window.band:
            hop = window.offset - last.offset  # more than a window if messages were skipped
            hop_s = (hop if hop > 0 else last.snapshots) / window.band.rate_hz
            self._time_s += min(hop_s, self.history_s + AFTERGLOW_S)
        else:
            self._start_afresh(window)
        self.window = window
        self._draw(window)
        self._list(window)

    def take_status(self, fields: Mapping[str, Any], arrival_s: float) -> None:
        """A radio's or a blanker's message. Raises as `take` does."""
        self.state.take_status(fields, arrival_s)
        radio = self.state.view(arrival_s).radio
        if not radio.delivers:
            is_gone = radio.severity == "error"
            self._paused_s = min(self._paused_s, -math.inf if is_gone else arrival_s)
        elif self._paused_s <= arrival_s:
            self.emitters, pause_s = self.heard(arrival_s), arrival_s - self._paused_s
            for key, heard in self._heard.items():
                self._heard[key] = deque(((s - pause_s, one) for s, one in heard), _SIGHTINGS_KEPT)
            self._paused_s = math.inf

    def heard(self, now_s: float) -> list[Emitter]:
        """The emitters, aged by any pause of the radio's, in which the stream's clock stands.

        So they fade through a short calibration, and are gone after a long one or a fault.
        """
        pause_s = max(now_s - self._paused_s, 0)
        aged = (one._replace(age_s=one.age_s + pause_s) for one in self.emitters)
        return [one for one in aged if one.age_s < AFTERGLOW_S]

    def forget(self, signal_id: int) -> None:
        del self._heard[signal_id]
        self.emitters = [one for one in self.emitters if one.signal_id != signal_id]

    def waterfall(self) -> Pixels:
        """The newest row first."""
        return self._waterfall.pixels[(self._rows_made - 1 - np.arange(ROWS)) % ROWS]

    def rows_since(self, count: int, most: int) -> tuple[int, Pixels]:
        """How many rows are finished, and the latest of those after `count`, newest first."""
        finished = max(self._rows_made - 1, 0)
        if count == finished or not finished:
            return finished, np.empty((0, 0, 3), np.uint8)
        new = min(finished - count if count < finished else finished, most)
        return finished, self._waterfall.pixels[(finished - 1 - np.arange(new)) % ROWS]

    def select(self, emitter: Emitter | None, frequency_hz: float = 0) -> Channel | None:
        """The channel that holds an emitter or else, as wide as the last, lies at a frequency."""
        if not self.window:
            return None
        band = self.window.band
        width_hz = self.selection.bandwidth_hz if self.selection else 2 * _SPARE_BINS * band.bin_hz
        if emitter:
            frequency_hz = emitter.frequency_hz
            width_hz = emitter.bandwidth_hz + _SPARE_BINS * band.bin_hz
        # A selector refuses a channel that reaches past the band, if only by a rounding error.
        width_hz = min(round(width_hz), math.floor(band.rate_hz))
        reach_hz = math.floor((band.rate_hz - width_hz) / 2)
        offset_hz = min(max(round(frequency_hz - band.centre_hz), -reach_hz), reach_hz)
        self.selection = Channel(band.centre_hz + offset_hz, float(width_hz))
        self.selected_id = emitter.signal_id if emitter else None
        return self.selection

    def _start_afresh(self, window: BandWindow) -> None:
        band = window.band
        self._waterfall = Waterfall(ROWS, band.bins, _MOST_COLUMNS, band.sector)
        self._time_s, self._rows_made, self._heard = 0.0, 0, {}
        if self.selection and self.window:  # a selector keeps its offset through a retune
            moved_hz = self.selection.frequency_hz + band.centre_hz - self.window.band.centre_hz
            self.selection, self.selected_id = self.selection._replace(frequency_hz=moved_hz), None

    def _draw(self, window: BandWindow) -> None:
        row_s, length_s = self.history_s / ROWS, window.snapshots / window.band.rate_hz
        stop = int((self._time_s + length_s) / row_s) + 1
        first = max(int(self._time_s / row_s), stop - ROWS)
        self._waterfall.clear(np.arange(max(self._rows_made, stop - ROWS), stop) % ROWS)
        self._rows_made = max(self._rows_made, stop)
        edges_s = np.arange(first, stop + 1) * row_s - self._time_s
        self._waterfall.add(np.arange(first, stop) % ROWS, *window.cells(edges_s))

    def _list(self, window: BandWindow) -> None:
        now_s = self._time_s
        for signal in sorted(window.signals, key=lambda signal: signal.snr_db):
            heard = self._heard.pop(int(signal.signal_id), deque(maxlen=_SIGHTINGS_KEPT))
            heard.append((now_s, signal))
            self._heard[int(signal.signal_id)] = heard
        latest = list(self._heard.items())[-MAX_SIGNALS:]
        self._heard = {key: heard for key, heard in latest if now_s - heard[-1][0] < AFTERGLOW_S}
        emitters = (
            _emitter(key, heard, now_s, window.band.bin_hz) for key, heard in self._heard.items()
        )
        self.emitters = sorted(emitters, key=lambda one: (one.frequency_hz, one.signal_id))
        # Two on one channel would otherwise change places from window to window.
        for place in range(1, len(self.emitters)):
            before, after = self.emitters[place - 1 : place + 1]
            is_shared = after.frequency_hz - before.frequency_hz < window.band.bin_hz
            if is_shared and after.signal_id < before.signal_id:
                self.emitters[place - 1 : place + 1] = after, before


def _emitter(
    signal_id: int, heard: Sequence[tuple[float, Sighting]], now_s: float, bin_hz: float
) -> Emitter:
    recent = [signal for time_s, signal in heard if now_s - time_s < AFTERGLOW_S]
    parts: list[Sighting] = []
    for signal in reversed(recent):
        if not any(_overlap(signal, part, bin_hz) for part in parts):
            parts.append(signal)
    if len(parts) > 1:
        lowest_hz = min(part.frequency_hz - part.bandwidth_hz / 2 for part in parts)
        highest_hz = max(part.frequency_hz + part.bandwidth_hz / 2 for part in parts)
        kind, frequency_hz, width_hz = "hops", (lowest_hz + highest_hz) / 2, highest_hz - lowest_hz
    else:
        kind = "bursts" if 2 * sum(signal.burst for signal in recent) > len(recent) else "steady"
        frequency_hz = statistics.median(signal.frequency_hz for signal in recent)
        # A voice is narrow in its pauses, and anything is wide as it keys on: the upper quartile.
        width_hz = sorted(signal.bandwidth_hz for signal in recent)[3 * len(recent) // 4]
    age_s = now_s - heard[-1][0]
    return Emitter(signal_id, frequency_hz, width_hz, kind, recent[-1], tuple(parts), age_s)


def _overlap(one: Sighting, other: Sighting, bin_hz: float) -> bool:
    """Whether the wider holds the other's centre."""
    reach_hz = max(one.bandwidth_hz, other.bandwidth_hz) / 2 + bin_hz
    return abs(one.frequency_hz - other.frequency_hz) <= reach_hz
