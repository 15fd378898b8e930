"""Heimdall v1 frames, saved as they came: each header followed by its samples."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .heimdall import MAGIC, Loss, ProtocolError, add_losses
from .heimdall_v1 import HEADER_BYTES, SAMPLE, Header
from .recording import Recording, Segment, warn
from .streams import Extent

SUFFIX = ".iqf"


def holds_frames(path: Path) -> bool:
    if path.suffix.lower() == SUFFIX:
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == MAGIC[1]


class _Place(NamedTuple):
    """Where a frame's samples lie, in the recording and on disk."""

    start: int
    stop: int
    path: Path
    offset: int
    channel_bytes: int


class FrameRecording(Recording):
    """The calibrated antenna data in files that follow each other in time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        name = str(paths[0])
        self._places: list[_Place] = []
        segments: list[Segment] = []
        last: Header | None = None
        previous: Header | None = None  # unlike `last`, it may have been left out
        lost: Loss = 0
        snapshots, left_out, fault = 0, 0, "no frame is whole"
        for path, offset, header, whole in _frames(paths):
            lost = add_losses(lost, header.samples_since(previous)) if previous else 0
            previous = header
            if header.fault:
                left_out, fault = left_out + 1, header.fault
                lost = add_losses(lost, header.antenna_samples)
                continue
            if last:
                _require_alike(path, last, header)
            else:
                lost = 0
            if last is None or lost != 0 or header.frequency_hz != last.frequency_hz:
                segment = Segment(snapshots, 0, float(header.frequency_hz), header.time_s)
                segments.append(replace(segment, follows_gap=lost != 0, lost=lost or 0))
            channel_bytes = header.samples * SAMPLE.itemsize
            self._places.append(_Place(snapshots, snapshots + whole, path, offset, channel_bytes))
            snapshots, last, lost = snapshots + whole, header, header.samples - whole
        if last is None:
            raise ValueError(f"{name} holds no calibrated antenna data: {fault}")
        if left_out:
            warn(f"{name}: {left_out} frames were left out, being no calibrated antenna data")
        super().__init__(name, last.channels, snapshots, float(last.sample_rate_hz), segments)

    def _fill(self, start: int, samples: NDArray[np.complex64]) -> None:
        while samples.size:
            index = bisect.bisect_right(self._places, start, key=lambda place: place.start)
            place = self._places[index - 1]
            count = min(samples.shape[1], place.stop - start)
            first = place.offset + (start - place.start) * SAMPLE.itemsize
            with place.path.open("rb") as file:
                for channel, row in enumerate(samples):
                    file.seek(first + channel * place.channel_bytes)
                    data = file.read(count * SAMPLE.itemsize)
                    if len(data) < count * SAMPLE.itemsize:
                        raise OSError(f"{place.path} became shorter while it was being read")
                    row[:count] = np.frombuffer(data, SAMPLE)
            start, samples = start + count, samples[:, count:]

    def close(self) -> None:
        """There may be a file for every frame, so none is kept open."""


def _frames(paths: Sequence[Path]) -> Iterator[tuple[Path, int, Header, int]]:
    """Each frame's file, the offset of its samples, its header and how many snapshots are whole."""
    for path in paths:
        size = Extent.of_file(path).size
        with path.open("rb") as file:
            while (position := file.tell()) < size:
                try:
                    header = Header.unpack(file.read(HEADER_BYTES))
                except ProtocolError as error:
                    if position == 0 and path == paths[0]:
                        raise ValueError(f"{path} is no Heimdall v1 recording: {error}") from None
                    warn(f"{path} is truncated or damaged from byte {position} on: {error}")
                    break
                missing_bytes = max(0, file.seek(header.payload_bytes, 1) - size)
                whole = max(0, header.samples - -(-missing_bytes // SAMPLE.itemsize))
                if missing_bytes:
                    warn(
                        f"{path} is truncated: {whole} of its last frame's {header.samples} "
                        "snapshots are whole"
                    )
                if whole or not missing_bytes:
                    yield path, position + HEADER_BYTES, header, whole


def _require_alike(path: Path, last: Header, header: Header) -> None:
    if (last.channels, last.sample_rate_hz) != (header.channels, header.sample_rate_hz):
        raise ValueError(
            f"{path} changes from {last.channels} channels at {last.sample_rate_hz} Hz to "
            f"{header.channels} at {header.sample_rate_hz} Hz; read the two parts separately"
        )
