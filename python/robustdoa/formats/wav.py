"""WAV and RF64 files, whose audio channels are the I and Q of each radio channel in turn.

SciPy's reader would load a whole file of 24 bits, and refuses one that was never finished.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .recording import Recording, Segment, agreed_hz, warn
from .streams import INT24, Extent, Stream, StreamRecording

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
#: By the format's code and the bits of a sample.
_COMPONENTS: dict[tuple[int, int], np.dtype] = {
    (_PCM, 8): np.dtype("u1"),
    (_PCM, 16): np.dtype("<i2"),
    (_PCM, 24): INT24,
    (_PCM, 32): np.dtype("<i4"),
    (_FLOAT, 32): np.dtype("<f4"),
    (_FLOAT, 64): np.dtype("<f8"),
}
_SIZE_WRAPS = 1 << 32
# All that is wanted of a chunk lies this near its start, and no recorder writes so many chunks.
_CHUNK_HEAD_BYTES, _MOST_CHUNKS = 40, 1000


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(paths: Sequence[Path]) -> Recording:
    """One file of all the channels, or a file for each, in the order given."""
    streams, rates_hz, frequencies_hz = zip(*map(_read_header, paths), strict=True)
    name = str(paths[0])
    segment = Segment(0, frequency_hz=agreed_hz(name, "frequency", frequencies_hz))
    return StreamRecording(name, streams, agreed_hz(name, "sample rate", rates_hz), [segment])


def _read_header(path: Path) -> tuple[Stream, float | None, float | None]:
    """The samples, their rate, and the tuner's frequency."""
    size = Extent.of_file(path).size
    with path.open("rb") as file:
        if not is_wav(file.read(12)):
            raise ValueError(f"{path} is not a WAV file; if it holds raw samples, rename it")
        chunks, declared = _chunks_before_data(file)
        start = file.tell()
    if declared is None or b"fmt " not in chunks:
        raise ValueError(f"{path} ends within its WAV header, or lacks a format; copy it again")
    code, tracks, rate_hz, bits, subcode = struct.unpack_from("<HHI6xH8xH", chunks[b"fmt "])
    component = _COMPONENTS.get((subcode if code == _EXTENSIBLE else code, bits))
    if component is None:
        raise ValueError(f"{path} is compressed audio; save it as PCM or as floating point")
    if tracks % 2 or not tracks:
        raise ValueError(
            f"{path} has {tracks} audio channel(s), and a bearing needs I and Q of each antenna; "
            "record the baseband, not the audio"
        )
    if b"ds64" in chunks:
        (declared,) = struct.unpack_from("<8xQ", chunks[b"ds64"])
    extent = Extent(path, start, _data_bytes(path, declared, size - start))
    # SpectraVue's chunk has two dates, then the frequency. SDR Console's, of the same name, is XML.
    month, frequency_hz = struct.unpack_from("<2xH28xI", chunks.get(b"auxi", bytes(36)))
    stream = Stream(str(path), extent, component, tracks // 2)
    return stream, float(rate_hz) or None, (float(frequency_hz) or None) if month <= 12 else None


def _chunks_before_data(file: BinaryIO) -> tuple[dict[bytes, bytes], int | None]:
    """The start of each, and the data's stated size. The file is left at the data."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        if len(head := file.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", head)
        if name == b"data":
            return chunks, size
        end = file.tell() + size + size % 2
        chunks[name] = file.read(min(size, _CHUNK_HEAD_BYTES)).ljust(_CHUNK_HEAD_BYTES, b"\0")
        file.seek(end)
    return chunks, None


def _data_bytes(path: Path, declared: int, present: int) -> int:
    if declared in (0, _SIZE_WRAPS - 1):  # the recorder was killed, or wrote to a pipe
        return present
    if declared > present:
        warn(f"{path} is truncated: it has {present} of its {declared} bytes of samples")
        return present
    return declared + (present - declared) // _SIZE_WRAPS * _SIZE_WRAPS
