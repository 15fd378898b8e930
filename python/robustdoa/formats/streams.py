"""Recordings made of streams: stretches of a file that hold one channel, or several interleaved."""

from __future__ import annotations

import bisect
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .recording import MAX_CHANNELS, Recording, Segment, warn

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")
#: Little-endian. NumPy has no such integer, so it stands as three bytes.
INT24 = np.dtype("V3")
# Small enough that a piece is still in the cache when it is transposed.
_PIECE_BYTES = 1 << 18


def component_type(datatype: str) -> np.dtype:
    """The type of I and of Q in a SigMF datatype. It is little-endian unless it ends in _be."""
    match = _DATATYPE.fullmatch(str(datatype).strip().lower())
    if not match:
        raise ValueError(
            f"the datatype {datatype!r} is unknown; use cf32, cf64, ci16, ci32, cu16 or cu32, "
            "with _le or _be, or ci8 or cu8"
        )
    if match[1] == "r":
        raise ValueError(f"the datatype {datatype} is real, and a bearing needs complex samples")
    return np.dtype(f"{'>' if match[3] == 'b' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


class Extent(NamedTuple):
    """A file, or the part of one that an archive's member takes up."""

    path: Path
    offset: int
    size: int

    @classmethod
    def of_file(cls, path: Path) -> Extent:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a regular file; name a recording on disk")
        return cls(path, 0, path.stat().st_size)


class Run(NamedTuple):
    """From snapshot `start` on, a stream's samples lie together and share a correction."""

    start: int = 0
    #: All the bytes before them in the stream that are not samples.
    skipped_bytes: int = 0
    correction: complex = 1


@dataclass(frozen=True)
class Stream:
    name: str
    extent: Extent
    component: np.dtype
    channels: int = 1
    runs: Sequence[Run] = (Run(),)

    @property
    def snapshot_bytes(self) -> int:
        return 2 * self.component.itemsize * self.channels

    def count_snapshots(self) -> tuple[int, int]:
        """How many are whole, and how many bytes are left over."""
        run = next(
            (r for r in reversed(self.runs) if self._byte(r, r.start) <= self.extent.size), None
        )
        if run is None:
            return 0, self.extent.size
        count, spare = divmod(self.extent.size - run.skipped_bytes, self.snapshot_bytes)
        return min([count, *(r.start for r in self.runs if r.start > run.start)]), spare

    def fill(self, file: BinaryIO, start: int, samples: NDArray[np.complex64]) -> None:
        while samples.size:
            index = bisect.bisect_right(self.runs, start, key=lambda run: run.start)
            run, count = self.runs[index - 1], _PIECE_BYTES // self.snapshot_bytes
            if index < len(self.runs):
                count = min(count, self.runs[index].start - start)
            piece = samples[:, :count]
            file.seek(self.extent.offset + self._byte(run, start))
            data = file.read(piece.shape[1] * self.snapshot_bytes)
            if len(data) < piece.shape[1] * self.snapshot_bytes:
                raise OSError(f"{self.name} became shorter while it was being read")
            # What overflows, or was NaN, is the estimator's to reject.
            with np.errstate(over="ignore", invalid="ignore"):
                piece[:] = _decode(data, self.component).reshape(-1, self.channels).T
                if run.correction != 1:
                    piece *= run.correction
            start, samples = start + count, samples[:, count:]

    def _byte(self, run: Run, snapshot: int) -> int:
        return run.skipped_bytes + snapshot * self.snapshot_bytes


class StreamRecording(Recording):
    """Streams side by side, as far as the shortest goes."""

    def __init__(
        self,
        name: str,
        streams: Sequence[Stream],
        sample_rate_hz: float | None = None,
        segments: Sequence[Segment] = (Segment(0),),
    ) -> None:
        channels = sum(stream.channels for stream in streams)
        if not 1 <= channels <= MAX_CHANNELS:
            raise ValueError(f"{name} has {channels} channels; 1 to {MAX_CHANNELS} can be read")
        super().__init__(name, channels, _common_length(streams), sample_rate_hz, segments)
        with ExitStack() as files:
            self._streams = [(s, files.enter_context(s.extent.path.open("rb"))) for s in streams]
            self._files = files.pop_all()

    def _fill(self, start: int, samples: NDArray[np.complex64]) -> None:
        for stream, file in self._streams:
            stream.fill(file, start, samples[: stream.channels])
            samples = samples[stream.channels :]

    def close(self) -> None:
        self._files.close()


def _common_length(streams: Sequence[Stream]) -> int:
    lengths, spare_bytes = zip(*(stream.count_snapshots() for stream in streams), strict=True)
    common = min(lengths)
    shortest = lengths.index(common)
    if common < max(lengths):
        warn(
            f"{streams[shortest].name} is cut short: it has {common} snapshots where another "
            f"channel has {max(lengths)}; reading {common} of each"
        )
    elif common and any(spare_bytes):
        stream = streams[spare_bytes.index(max(spare_bytes))]
        warn(
            f"{stream.name} is truncated, or its datatype or channel count is wrong: "
            f"{max(spare_bytes)} bytes follow its {common} whole snapshots"
        )
    return common


def _decode(data: bytes, component: np.dtype) -> NDArray[np.complex64]:
    """Integers are scaled to +-1. Unsigned ones centre between two codes, as an RTL-SDR's do."""
    if component == INT24:
        widened = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
        data, component = widened.tobytes(), np.dtype("<i4")
    values = np.frombuffer(data, component).astype(np.float32, copy=False)
    half_range = 2.0 ** (8 * component.itemsize - 1)
    if component.kind == "i":
        values *= 1 / half_range
    elif component.kind == "u":
        values -= half_range - 0.5
        values *= 1 / (half_range - 0.5)
    return values.view(np.complex64)
