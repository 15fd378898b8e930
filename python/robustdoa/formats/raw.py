"""Samples without metadata, as GNU Radio's File Sink, rtl_sdr and UHD's examples write them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .recording import Recording, warn
from .streams import Extent, Stream, StreamRecording, component_type

_DATATYPE_OF_SUFFIX = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".c64", ".complex"), "cf32"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}
#: How files that hold no raw samples begin, and what to do with each.
_FOREIGN = {
    rb"\x1f\x8b\x08|PK\x03\x04|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar": (
        "compressed, packed or a workbook; unpack it first, if it holds a recording"
    ),
    rb"fLaC|OggS|ID3[\x02-\x04]\0|RIF[FX]|riff|FORM|caff|\.snd|.{4}ftyp": (
        "audio or video; save I and Q as a plain WAV file"
    ),
    rb"\x89HDF|Octave-1": "HDF5 or Octave's own; save the samples as .npy, or as MAT with -v7",
    rb"(?=.{0,200}rx_rate).{0,200}strt": (
        "from a File Meta Sink, with headers among its samples; play it into a SigMF Array Sink"
    ),
    rb"BLUE|\xd4\xc3\xb2\xa1|\x0a\x0d\x0d\x0a|\x80[\x04\x05]\x95.{4}\0{4}": (
        "a Midas, packet or pickle file; save its samples as SigMF or .npy"
    ),
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1].{2}[\0JE]|GIF8|%PDF|\xd0\xcf\x11\xe0|\x7fELF|SQLite": (
        "a picture, a document or a program; name a recording"
    ),
}
_HEAD_BYTES = 4096
# Samples of 8 bits can look like letters, but never keep clear of all the control codes.
_TEXT = re.compile(r"(?=.*[\n,])[^\0-\x08\x0e-\x1f\x7f]*", re.DOTALL)
# Other types, read as floats, have exponents at random. A quarter or more then lie beyond these.
_SMALLEST, _LARGEST, _MOST_ABSURD = 1e-15, 1e15, 0.1


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def open_raw(paths: Sequence[Path], datatype: str | None, channels: int | None) -> Recording:
    """One file a channel, in the order given, or one file of `channels` interleaved."""
    extents = [Extent.of_file(path) for path in paths]
    datatypes = [datatype or _DATATYPE_OF_SUFFIX.get(path.suffix.lower()) for path in paths]
    components = [component_type(kind or "cf32") for kind in datatypes]
    for path, component in zip(paths, components, strict=True):
        _require_samples(path, None if datatype else component)
    if len(paths) == 1 and channels is None:
        raise ValueError(
            f"{paths[0]} is not SigMF, WAV, MAT or .npy; if it holds raw samples, give one file "
            "for each channel, or the number of channels interleaved in it"
        )
    if None in datatypes:
        warn(f"taking {paths[datatypes.index(None)]} as cf32; if it is not, give its datatype")
    interleaved = channels if channels and len(paths) == 1 else 1
    streams = [
        Stream(str(extent.path), extent, component, interleaved)
        for extent, component in zip(extents, components, strict=True)
    ]
    return StreamRecording(str(paths[0]), streams)


def _require_samples(path: Path, assumed: np.dtype | None) -> None:
    """Refuses what is plainly something else, or not of the type that was assumed for it."""
    head = read_head(path)
    for signature, kind in _FOREIGN.items():
        if re.match(signature, head, re.DOTALL):
            raise ValueError(f"{path} holds no raw samples: it is {kind}")
    if _is_text(head):
        raise ValueError(f"{path} is text, not raw samples; save samples as .npy, MAT or SigMF")
    if assumed is not None and assumed.kind == "f":
        with np.errstate(invalid="ignore"):
            sizes = abs(np.frombuffer(head, assumed, len(head) // assumed.itemsize))
            sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
        absurd = np.sum((sizes < _SMALLEST) | (sizes > _LARGEST))
        if absurd > _MOST_ABSURD * _HEAD_BYTES / assumed.itemsize:
            raise ValueError(
                f"{path} is not cf{8 * assumed.itemsize}: its values would run from "
                f"{sizes.min():.0e} to {sizes.max():.0e}; give its datatype"
            )


def _is_text(head: bytes) -> bool:
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if is_wide else "utf-8", "replace")
    return bool(_TEXT.fullmatch(text)) and 2 * sum(map(str.isascii, text)) > len(text)
