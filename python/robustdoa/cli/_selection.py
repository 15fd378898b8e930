"""One signal of a recording, picked out by the Channel Selector block as a live one is."""

from __future__ import annotations

import bisect
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..array import Samples
from ..blocks.channel_selector import NARROWEST_BAND, channel_selector
from ..formats.recording import Recording, Segment, warn
from ..formats.sigmf_reader import antenna_segments

_WORK_DONE = -1
# Starting a flowgraph costs as much as filtering some thousands of snapshots.
_LEAST_RUN = 1 << 18
# The blanker judges a sample by those around it, so a run reaches this far past what is wanted.
_CONTEXT = 4096
# In reciprocal bandwidths: a few times the length of the selector's filter.
_PROBE_BANDWIDTHS = 100


class SelectedRecording(Recording):
    """The selector's output, filtered as it is read. Its snapshots count at the lower rate.

    It comes from `whole`, which must give its rate and frequencies.
    """

    def __init__(
        self,
        whole: Recording,
        signal_hz: float | None,
        bandwidth_hz: float,
        to_calibrate: bool = False,
    ) -> None:
        """With no `signal_hz`, the signal is at the centre of the band.

        Captures marked as calibration are kept only `to_calibrate`.
        """
        self._whole, self._bandwidth_hz = whole, bandwidth_hz
        self._rate_hz = rate_hz = whole.sample_rate_hz or 0.0
        if not NARROWEST_BAND * rate_hz <= bandwidth_hz <= rate_hz:
            raise ValueError(
                f"at {rate_hz:g} S/s, --bandwidth must be from {NARROWEST_BAND * rate_hz:g} to "
                f"{rate_hz:g} Hz, not {bandwidth_hz:g}; add k or M if you meant kHz or MHz"
            )
        self._decimation, self._settling = self._probe()
        segments: list[Segment] = []
        sources, snapshots = [], 0
        usable = whole.segments if to_calibrate else antenna_segments(whole)
        for source in self._holding(usable, signal_hz):
            count = (source.stop - source.start - 2 * self._settling) // self._decimation
            if count > 0:
                time_s = source.time_at(source.start + self._settling, rate_hz)
                frequency_hz = signal_hz or source.frequency_hz
                segment = Segment(snapshots, 0, frequency_hz, time_s, source.positions_m)
                segments.append(
                    replace(segment, follows_gap=bool(segments), azimuth_deg=source.azimuth_deg)
                )
                sources.append(source)
                snapshots += count
        if not segments:
            raise ValueError(
                f"a filter {bandwidth_hz:g} Hz wide needs over {2 * self._settling} snapshots with "
                f"no gap or retune, and {whole.name} has fewer; widen --bandwidth"
            )
        output_rate_hz = rate_hz / self._decimation
        super().__init__(whole.name, whole.channels, snapshots, output_rate_hz, segments)
        self._sources = dict(zip(self.segments, sources, strict=True))
        self._kept_start, self._kept = 0, np.empty((self.channels, 0), np.complex64)

    def origin(self, segment: Segment) -> tuple[float | None, float | None]:
        return self._sources[segment].frequency_hz, self._rate_hz

    @property
    def start_s(self) -> float | None:
        return self._whole.start_s

    def reports(self) -> list[dict[str, float]]:
        return self._whole.reports()

    def close(self) -> None:
        self._whole.close()

    def _probe(self) -> tuple[int, int]:
        """The decimation, and the input at the centre of the filter for its first output."""
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        selector = channel_selector(1, self._rate_hz, 0, self._bandwidth_hz, blank=False)
        start = gr.tag_t()
        start.key, start.value = pmt.intern("rx_time"), pmt.from_double(0)
        silence = [0j] * round(_PROBE_BANDWIDTHS * self._rate_hz / self._bandwidth_hz)
        graph.connect(blocks.vector_source_c(silence, False, 1, [start]), selector, sink)
        _run(graph)
        time = next(tag.value for tag in sink.tags() if str(tag.key) == "rx_time")
        return selector.decimation(), round(sum(pmt.to_python(time)) * self._rate_hz)

    def _holding(self, segments: list[Segment], signal_hz: float | None) -> list[Segment]:
        """The segments whose band holds the whole of the signal's."""
        reach_hz = (self._rate_hz - self._bandwidth_hz) / 2
        if signal_hz is None:
            return segments
        holding = [s for s in segments if abs(signal_hz - (s.frequency_hz or 0)) <= reach_hz]
        if not holding:
            centre_hz = min(
                (s.frequency_hz or 0 for s in segments), key=lambda f: abs(f - signal_hz)
            )
            raise ValueError(
                f"--signal is {signal_hz / 1e6:.9g} MHz, but at this bandwidth {self._whole.name} "
                f"holds {(centre_hz - reach_hz) / 1e6:.9g} to {(centre_hz + reach_hz) / 1e6:.9g} "
                "MHz; give the signal's own frequency, not its offset, and M for MHz"
            )
        if len(holding) < len(segments):
            warn(f"{self._whole.name}: left out what was recorded while tuned away from the signal")
        return holding

    def _fill(self, start: int, samples: Samples) -> None:
        while samples.size:
            if not 0 <= start - self._kept_start < self._kept.shape[1]:
                self._kept_start, self._kept = start, self._select(start, samples.shape[1])
            piece = self._kept[:, start - self._kept_start :][:, : samples.shape[1]]
            samples[:, : piece.shape[1]] = piece
            start, samples = start + piece.shape[1], samples[:, piece.shape[1] :]

    def _select(self, start: int, count: int) -> Samples:
        """At least `count` snapshots from `start` on, unless their segment ends sooner."""
        segment = self.segments[bisect.bisect(self.segments, start, key=lambda s: s.start) - 1]
        source, step = self._sources[segment], self._decimation
        count = min(max(count, _LEAST_RUN // step), segment.stop - start)
        early = min(-(-_CONTEXT // step), start - segment.start)
        first = source.start + (start - segment.start - early) * step
        stop = min(first + (early + count) * step + 2 * self._settling + _CONTEXT, source.stop)

        tuner_hz = source.frequency_hz or 0
        offset_hz = (segment.frequency_hz or 0) - tuner_hz
        selector = channel_selector(
            self.channels,
            self._rate_hz,
            offset_hz,
            self._bandwidth_hz,
            center_frequency_hz=tuner_hz,
        )
        reader, keeper = _Reader(self._whole, first, stop), _Keeper(self.channels)
        graph = gr.top_block()
        for channel in range(self.channels):
            graph.connect((reader, channel), (selector, channel), (keeper, channel))
        _run(graph)
        selected = np.hstack(keeper.pieces)[:, early : early + count]
        if selected.shape[1] < count:
            raise reader.error or OSError(f"the filter stopped before the end of {self.name}")
        # Each run's oscillator starts at zero phase, and a window may span two runs.
        return selected * np.complex64(np.exp(-2j * np.pi * offset_hz * first / self._rate_hz))


def _run(graph: gr.top_block) -> None:
    graph.handle_sigint = False  # or Ctrl-C would end this flowgraph alone
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()


class _Reader(gr.sync_block):
    def __init__(self, recording: Recording, start: int, stop: int) -> None:
        super().__init__("reader", None, [np.complex64] * recording.channels)
        self._recording, self._next, self._stop = recording, start, stop
        self.error: Exception | None = None

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        count = min(len(output_items[0]), self._stop - self._next)
        try:
            samples = self._recording.read(self._next, count)
        except (OSError, ValueError) as error:
            self.error = error
            return _WORK_DONE
        for output, row in zip(output_items, samples, strict=True):
            output[:count] = row
        self._next += count
        return count or _WORK_DONE


class _Keeper(gr.sync_block):
    def __init__(self, channels: int) -> None:
        super().__init__("keeper", [np.complex64] * channels, None)
        self.pieces = [np.empty((channels, 0), np.complex64)]

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        self.pieces.append(np.array(input_items))
        return len(input_items[0])
