"""NumPy's .npy files of complex samples, read without loading them."""

from __future__ import annotations

import tokenize
from pathlib import Path

import numpy as np

from .recording import MAX_CHANNELS, Recording, channel_axis, warn
from .streams import Extent, Stream, StreamRecording


def is_npy(head: bytes) -> bool:
    return head.startswith(np.lib.format.MAGIC_PREFIX)


def open_npy(path: Path, channels: int | None) -> Recording:
    size = Extent.of_file(path).size
    shape, column_major, dtype, offset = _read_header(path)
    if dtype.kind != "c" or dtype.itemsize > 16 or len(shape) != 2:
        raise ValueError(
            f"{path} holds {dtype} of shape {shape}; save complex64 or complex128 samples, "
            "channels x snapshots"
        )
    axis = channel_axis(str(path), shape, channels)
    channels, snapshots = shape[axis], shape[1 - axis]
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError(f"{path} has shape {shape}; 1 to {MAX_CHANNELS} channels can be read")

    # Whatever the shape, the file holds either whole snapshots in turn or whole channels.
    interleaved = column_major == (axis == 0)
    stream_channels = channels if interleaved else 1
    snapshot_bytes = stream_channels * dtype.itemsize
    starts = [offset + k * snapshots * snapshot_bytes for k in range(channels // stream_channels)]
    whole = min(snapshots, max(0, size - starts[-1]) // snapshot_bytes)
    if 0 < whole < snapshots:
        warn(f"{path} is truncated: {whole} of its {snapshots} snapshots are whole")
    component = np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")
    extents = [Extent(path, start, whole * snapshot_bytes) for start in starts]
    streams = [Stream(str(path), extent, component, stream_channels) for extent in extents]
    return StreamRecording(str(path), streams)


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    with path.open("rb") as file:
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                header = np.lib.format.read_array_header_1_0(file)
            else:
                header = np.lib.format.read_array_header_2_0(file)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
            raise ValueError(f"{path} is not a .npy file as numpy.save writes: {error}") from None
        shape, column_major, dtype = header
        return shape, column_major, dtype, file.tell()
