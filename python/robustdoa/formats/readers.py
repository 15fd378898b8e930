"""Opens a recording in any format that can be read."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..arguments import FileName, whole_between
from . import sigmf_reader
from .heimdall_reader import FrameRecording, holds_frames
from .mat import MatRecording, is_mat
from .npy import is_npy, open_npy
from .raw import open_raw, read_head
from .recording import MAX_CHANNELS, Recording
from .sigmf_reader import ARCHIVE, COLLECTION, DATA, META
from .wav import is_wav, open_wav

_WAV, _MAT, _NPY, _RAW = ".wav", ".mat", ".npy", ""
_PACKED = (".gz", ".xz", ".bz2", ".zst", ".zip", ".npz")


def open_recording(
    path: FileName | Sequence[FileName], *, datatype: str | None = None, channels: int | None = None
) -> Recording:
    """A SigMF file, collection or archive, a WAV, MAT or .npy file, or a list, one a channel.

    Saved Heimdall v1 frames are known by their first bytes; a list of such files is read in turn.

    Args:
        path: The format goes by its first bytes or its ending; unknown ones mean raw samples.
        datatype: Of raw files, as SigMF names it: "cf32", "ci16_be", "cu8" and so on.
        channels: How many a single raw file interleaves. Any other recording must match it.
    """
    names = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not names:
        raise ValueError("no recording was named")
    if channels is not None:
        channels = whole_between("channels", channels, 1, MAX_CHANNELS)
    recording = _open([complete_name(Path(name)) for name in names], datatype, channels)
    if channels not in (None, recording.channels):
        recording.close()
        raise ValueError(f"{recording.name} has {recording.channels} channels, not {channels}")
    return recording


def _open(paths: list[Path], datatype: str | None, channels: int | None) -> Recording:
    """Each format has a branch here, and a `Recording` of its own or a `StreamRecording`."""
    kinds = set(map(_kind, paths))
    if kinds.intersection(_PACKED):
        raise ValueError(f"{paths[0]} is compressed or packed; unpack it first")
    if kinds == {_RAW} and datatype is None and holds_frames(paths[0]):
        return FrameRecording(paths)
    if kinds != {META} and len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice; give each channel's file once")
    if kinds == {_RAW}:
        return open_raw(paths, datatype, channels)
    if datatype is not None:
        raise ValueError(f"{paths[0]} states its own datatype; give one for raw files only")
    if kinds == {META}:
        return sigmf_reader.open_files(paths)
    if kinds == {_WAV}:
        return open_wav(paths)
    if kinds == {_MAT}:
        return MatRecording(paths, channels)
    if len(paths) > 1:
        raise ValueError(
            "give one recording at a time, or one raw, WAV, MAT or SigMF file for each channel"
        )
    if kinds == {COLLECTION}:
        return sigmf_reader.open_collection(paths[0])
    if kinds == {ARCHIVE}:
        return sigmf_reader.open_archive(paths[0])
    return open_npy(paths[0], channels)


def _kind(path: Path) -> str:
    """The usual ending of its format, which its first bytes tell if they can, or else its name."""
    head, suffix = read_head(path) if path.is_file() else b"", path.suffix.lower()
    for kind, is_kind in ((_WAV, is_wav), (_MAT, is_mat), (_NPY, is_npy)):
        if is_kind(head):
            return kind
    return suffix if suffix in (META, COLLECTION, ARCHIVE, _WAV, _MAT, _NPY, *_PACKED) else _RAW


def complete_name(path: Path) -> Path:
    """SigMF may be named by its data file, or by the stem that tab completion leaves."""
    if path.suffix == DATA and path.with_suffix(META).exists():
        return path.with_suffix(META)
    if path.exists():
        return path
    stem = str(path).removesuffix(".sigmf-")
    candidates = (Path(stem + suffix) for suffix in (META, COLLECTION, ARCHIVE))
    return next((candidate for candidate in candidates if candidate.exists()), path)
