"""Samples without metadata, as GNU Radio's File Sink, rtl_sdr and UHD's examples write them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .recording import Recording, warn
from .streams import Extent, Stream, StreamRecording, component_type

_DATATYPE_OF_SUFFIX = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".c64", ".complex"), "cf32"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}


def open_raw(paths: Sequence[Path], datatype: str | None, channels: int | None) -> Recording:
    """One file a channel, in the order given, or one file of `channels` interleaved."""
    extents = [Extent.of_file(path) for path in paths]
    if len(paths) == 1 and channels is None:
        raise ValueError(
            f"{paths[0]} is not SigMF or .npy; if it holds raw samples, give one file for each "
            "channel, or the number of channels interleaved in it"
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice; give each channel's file once")
    datatypes = [datatype or _DATATYPE_OF_SUFFIX.get(path.suffix.lower()) for path in paths]
    if None in datatypes:
        warn(f"taking {paths[datatypes.index(None)]} as cf32; if it is not, give its datatype")
    interleaved = channels if channels and len(paths) == 1 else 1
    streams = [
        Stream(str(extent.path), extent, component_type(kind or "cf32"), interleaved)
        for extent, kind in zip(extents, datatypes, strict=True)
    ]
    return StreamRecording(str(paths[0]), streams)
