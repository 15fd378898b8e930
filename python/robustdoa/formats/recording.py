"""What every recording offers, whatever its format."""

from __future__ import annotations

import bisect
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_CHANNELS = 64

Positions = tuple[tuple[float, ...], ...]
#: Reports of headings and positions, each after the number of the snapshot at which it came.
Navigation = Sequence[tuple[int, dict[str, float]]]


class RecordingWarning(UserWarning):
    """Part of a recording is missing, doubtful or left out."""


@dataclass(frozen=True)
class Segment:
    """A run of snapshots with no retune or gap in it. What the file does not say is None."""

    start: int
    #: One past the last snapshot. `Recording` fills it in.
    stop: int = 0
    frequency_hz: float | None = None
    #: Of the first snapshot, in Unix seconds.
    time_s: float | None = None
    #: A row of (x, y, z) a channel.
    positions_m: Positions | None = None
    #: Whether samples were lost just before it.
    follows_gap: bool = False
    #: How many snapshots that was; 0 if the file does not say.
    lost: int = 0
    #: The transmitter's.
    azimuth_deg: float | None = None

    def time_at(self, offset: int, sample_rate_hz: float | None) -> float | None:
        """The Unix time of the recording's snapshot `offset`, if it can be known."""
        if self.time_s is None or offset == self.start:
            return self.time_s
        return self.time_s + (offset - self.start) / sample_rate_hz if sample_rate_hz else None


class Window(NamedTuple):
    segment: Segment
    #: The number of its first snapshot in the recording.
    offset: int
    samples: NDArray[np.complex64]


class Recording(ABC):
    """Coherent channels on disk, read a piece at a time. Close it, or use it in a `with`.

    Attributes:
        name: For messages.
        channels: How many there are.
        snapshots: How many whole ones there are.
        sample_rate_hz: None if the file does not say.
        segments: In order, covering every snapshot.
        navigation: In order, with the keys of gpsd Source's reports.
    """

    navigation: Navigation = ()

    def __init__(
        self,
        name: str,
        channels: int,
        snapshots: int,
        sample_rate_hz: float | None = None,
        segments: Sequence[Segment] = (Segment(0),),
    ) -> None:
        if snapshots < 1:
            raise ValueError(f"{name} holds not one whole sample of all its {channels} channels")
        if segments[-1].start > snapshots:
            warn(
                f"{name} is cut short: it has {snapshots} snapshots, but its metadata lists a "
                f"capture at {segments[-1].start}"
            )
        kept = [segment for segment in segments if segment.start < snapshots]
        stops = [segment.start for segment in kept[1:]] + [snapshots]
        self.name, self.channels, self.snapshots = name, channels, snapshots
        self.sample_rate_hz = sample_rate_hz
        self.segments = [replace(s, stop=stop) for s, stop in zip(kept, stops, strict=True)]

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """Channels x `count` snapshots, or fewer at the end. Integers are scaled to +-1."""
        if start < 0 or count < 0:
            raise ValueError(f"cannot read {count} snapshots from {start}: neither may be negative")
        samples = np.empty((self.channels, max(0, min(count, self.snapshots - start))), "c8")
        self._fill(start, samples)
        return samples

    def windows(self, snapshots: int, hop: int | None = None) -> Iterator[Window]:
        """Windows that start `hop` apart (by default, end to end) and never span two segments.

        A segment shorter than a window is one window. The end of a longer one is a shorter
        window if it fills half of one; otherwise it is left out, with a warning.
        """
        hop = snapshots if hop is None else hop
        if snapshots < 1 or hop < 1:
            raise ValueError(f"snapshots and hop must be positive, not {snapshots} and {hop}")
        left_out = 0
        for segment in self.segments:
            covered = segment.start
            for start in range(segment.start, segment.stop, hop):
                count = min(snapshots, segment.stop - start)
                if covered == segment.stop:
                    break
                if start > segment.start and 2 * count < snapshots:
                    left_out += segment.stop - max(start, covered)
                    break
                covered = start + count
                yield Window(segment, start, self.read(start, count))
        if left_out:
            warn(
                f"{self.name}: {left_out} snapshots at the end of the file, or before a retune or "
                f"gap, were left out, being too few for a window of {snapshots}"
            )

    @property
    def start_s(self) -> float | None:
        """The time at which it was begun."""
        return self.segments[0].time_s

    def reports(self) -> list[dict[str, float]]:
        """Those of `navigation` whose time of arrival is known, with that as `arrived_s`."""
        starts, found = [segment.start for segment in self.segments], []
        for offset, report in self.navigation:
            segment = self.segments[bisect.bisect_right(starts, offset) - 1]
            if (time_s := segment.time_at(offset, self.sample_rate_hz)) is not None:
                found.append({**report, "arrived_s": time_s})
        return found

    def origin(self, segment: Segment) -> tuple[float | None, float | None]:
        """The tuner's frequency and rate, which are not its own if it is a part of their band."""
        return segment.frequency_hz, self.sample_rate_hz

    @abstractmethod
    def _fill(self, start: int, samples: NDArray[np.complex64]) -> None:
        """Reads into `samples`, channels x snapshots, all of which exist."""

    @abstractmethod
    def close(self) -> None:
        """Releases the files."""

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def agreed_hz(name: str, what: str, values_hz: Sequence[float | None]) -> float | None:
    """The one value that the channels' files give, if any does."""
    known = [value for value in values_hz if value is not None]
    if known and not math.isclose(min(known), max(known), rel_tol=1e-8):
        raise ValueError(
            f"the channels of {name} differ in {what}, from {min(known):.10g} to "
            f"{max(known):.10g} Hz, so they are not one coherent recording"
        )
    return known[0] if known else None


def channel_axis(name: str, shape: tuple[int, ...], channels: int | None) -> int:
    """Of a matrix: the axis of that length, if `channels` is given, or else the shorter."""
    if channels is None and shape[1] < shape[0] <= MAX_CHANNELS:
        raise ValueError(
            f"{name} has shape {shape}, which could be {shape[0]} channels or {shape[1]}; give "
            "the number of channels"
        )
    return shape.index(channels if channels and channels in shape else min(shape))


def warn(message: str) -> None:
    warnings.warn(message, RecordingWarning, stacklevel=3)
