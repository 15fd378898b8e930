"""MATLAB's and Octave's MAT files, up to version 7. They are loaded whole."""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .recording import MAX_CHANNELS, Recording, Segment, agreed_hz, channel_axis, warn
from .streams import Extent

#: Of complex doubles, the 2 GiB that version 7 allows a variable.
MAX_NUMBERS = 1 << 27

_HEADER_BYTES, _COMPRESSED, _PIECE_BYTES = 128, 15, 1 << 16
_RATE = re.compile(r"(fs|samp(le|ling)?_?rate)(_?hz)?", re.IGNORECASE)
_FREQUENCY = re.compile(r"(fc|(cent(er|re)|carrier)_?freq(uency)?)(_?hz)?", re.IGNORECASE)


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB ")


class MatRecording(Recording):
    """One file of all the channels, or a file for each, in the order given."""

    def __init__(self, paths: Sequence[Path], channels: int | None) -> None:
        name, files = str(paths[0]), [_load(path) for path in paths]
        self._rows = [
            row
            for path, variables in zip(paths, files, strict=True)
            for row in _samples(path, variables, channels if len(paths) == 1 else None)
        ]
        lengths = {len(row) for row in self._rows}
        if len(self._rows) > MAX_CHANNELS:
            raise ValueError(f"{name} has {len(self._rows)} channels; {MAX_CHANNELS} can be read")
        if len(lengths) > 1:
            warn(f"the channels of {name} differ in length; reading {min(lengths)} of each")
        rate_hz = agreed_hz(name, "sample rate", [_setting(each, _RATE) for each in files])
        frequency_hz = agreed_hz(name, "frequency", [_setting(each, _FREQUENCY) for each in files])
        segments = [Segment(0, frequency_hz=frequency_hz)]
        super().__init__(name, len(self._rows), min(lengths), rate_hz, segments)

    def _fill(self, start: int, samples: NDArray[np.complex64]) -> None:
        with np.errstate(over="ignore"):  # what overflows is the estimator's to reject
            for wanted, row in zip(samples, self._rows, strict=True):
                wanted[:] = row[start : start + len(wanted)]

    def close(self) -> None:
        self._rows = []


def _load(path: Path) -> dict[str, NDArray]:
    """The numeric variables, those in structures included, as matrices."""
    from scipy import io  # slow, and few recordings need it

    size = Extent.of_file(path).size
    try:
        count = sum(math.prod(shape) for _, shape, _ in io.whosmat(path, appendmat=False))
        if count <= MAX_NUMBERS and max(size, _unpacked_bytes(path)) <= 16 * MAX_NUMBERS:
            return dict(_matrices(io.loadmat(path, appendmat=False, simplify_cells=True)))
    except NotImplementedError:
        raise ValueError(f"{path} is a version 7.3 MAT file; save it again with -v7") from None
    except Exception as error:  # SciPy's reader raises whatever damage happens to cause
        raise ValueError(
            f"{path} is truncated, damaged or no binary MAT file ({error}); save it again with -v7"
        ) from None
    raise ValueError(f"{path} is over the limit of {MAX_NUMBERS} numbers; save it as raw samples")


def _unpacked_bytes(path: Path) -> int:
    """Of the compressed variables. It tests their checksums, since damage can crash SciPy."""
    total = 0
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        while is_mat(head) and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack("<II" if head.endswith(b"IM") else ">II", tag)
            end, unpacker = file.tell() + size, zlib.decompressobj()
            while kind == _COMPRESSED and not unpacker.eof:
                if not (piece := file.read(min(_PIECE_BYTES, end - file.tell()))):
                    raise EOFError("a variable is cut short")
                total += len(unpacker.decompress(piece))
            file.seek(end)
    return total


def _matrices(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matrices(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | float | int) and np.asarray(value).dtype.kind in "iufc":
            yield prefix + name, np.atleast_2d(value)


def _samples(path: Path, variables: dict[str, NDArray], channels: int | None) -> NDArray:
    """Channels x snapshots, from the one variable that can hold them."""
    found = {name: x for name, x in variables.items() if x.ndim == 2 and x.size > 1}
    # A covariance or the antennas' positions may be saved beside the samples.
    found = {name: x for name, x in found.items() if max(x.shape) > MAX_CHANNELS} or found
    parts = {name.lower(): x for name, x in found.items() if x.dtype.kind != "c"}
    if "i" in parts and "q" in parts and parts["i"].shape == parts["q"].shape:
        found["I and Q"] = parts["i"] + 1j * parts["q"]
    found = {name: x for name, x in found.items() if x.dtype.kind == "c"} or found
    found = {name: x for name, x in found.items() if min(x.shape) > 1} or found
    if len(found) == 1:
        [(name, matrix)] = found.items()
        tracks = channels and channels * (1 if matrix.dtype.kind == "c" else 2)
        rows = matrix.T if channel_axis(f"{name} in {path}", matrix.shape, tracks) else matrix
        if rows.dtype.kind == "c":
            return rows
        if len(rows) % 2 == 0:
            warn(f"{name} in {path} is real; taking it as I and Q of each channel in turn")
            return rows[::2] + 1j * rows[1::2]
    listed = ", ".join(f"{k} ({' x '.join(map(str, x.shape))})" for k, x in variables.items())
    raise ValueError(
        f"{path} holds {listed or 'no numbers':.200}; save one complex matrix, channels x "
        "snapshots, and no other, as save('a.mat', 'X') does"
    )


def _setting(variables: dict[str, NDArray], names: re.Pattern[str]) -> float | None:
    for name, value in variables.items():
        is_named = names.fullmatch(name.rpartition(".")[2])
        if is_named and value.size == 1 and np.isrealobj(value) and 0 < value.item() < math.inf:
            return float(value.item())
    return None
