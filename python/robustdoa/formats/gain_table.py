"""Responses measured on a range or computed by a field solver, as CSV or .npz."""

from __future__ import annotations

import cmath
import math
import zipfile
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments import FileName
from .quantities import DEGREES, HERTZ
from .recording import MAX_CHANNELS
from .table import Column, Header, Row, read_table
from .text import read_text

SUFFIXES = (".csv", ".tsv", ".txt", ".npz")
#: Of a CSV file, and of a .npz file once it is unpacked.
MAX_CSV_BYTES, MAX_NPZ_BYTES = 16 << 20, 256 << 20

AZIMUTH = Column("azimuths?|az|azim|bearing|angle", DEGREES, 1000)

# Where the ITU's table of allocations begins.
_LOWEST_RADIO_HZ = 8.3e3
_PLAIN = {"": 1.0}
_PARTS = {
    "re": Column("re|real|i", _PLAIN),
    "im": Column("im|imag|imaginary|q", _PLAIN),
    "gain": Column("gain|mag|magnitude|amp|amplitude", {"": 1.0, "db": 1.0, "dbi": 1.0}),
    "phase": Column("phase", DEGREES, 1e4),
}
_CHANNEL = "(?:channel|chan|ch|port|element|antenna|ant)"
_COLUMNS = {
    "azimuth": AZIMUTH,
    "frequency": Column("frequency|frequencies|freq|f", HERTZ),
    "elevation": Column("elevation|elev|el", DEGREES, 1000),
    "channel": Column(_CHANNEL, _PLAIN, whole=True),
    **_PARTS,
    # Channels may be counted from 1.
    **{
        f"{part}{n}": column._replace(
            names=f"(?:{column.names}){_CHANNEL}?{n}|{_CHANNEL}?{n}(?:{column.names})"
        )
        for part, column in _PARTS.items()
        for n in range(MAX_CHANNELS + 1)
    },
}
_LAYOUT = (
    "name the columns azimuth, frequency, re0, im0, re1, im1 and so on; or gain0_db, phase0_deg, "
    "...; or give a row for each channel, with azimuth, frequency, channel, re, im"
)


class GainTable(NamedTuple):
    """A row for each azimuth and frequency."""

    azimuths_deg: NDArray[np.float64]
    frequencies_hz: NDArray[np.float64]
    #: Each row is good up to a complex scale.
    gains: NDArray[np.complex128]
    positions_m: NDArray[np.float64] | None = None


def read_gain_table(path: FileName, frequency_hz: float | None = None) -> GainTable:
    """Of several elevations, the nearest to the horizon. `frequency_hz` is the default."""
    try:
        read = _from_npz if str(path).lower().endswith(".npz") else _from_csv
        table = read(path, frequency_hz)
        if not all(np.isfinite(column).all() for column in table[:3]):
            raise ValueError("it holds values that are not finite")
        if not table.gains.any(axis=1).all():
            raise ValueError("it has an azimuth at which every gain is zero")
        if (lowest_hz := table.frequencies_hz.min()) < _LOWEST_RADIO_HZ:
            raise ValueError(f"{lowest_hz:g} Hz is no radio frequency; give Hz, or name the unit")
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path} ')}") from None
    return table


def _from_npz(path: FileName, frequency_hz: float | None) -> GainTable:
    arrays = _load(path)
    gains, azimuths_deg = arrays.get("response", arrays.get("gains")), arrays.get("azimuths_deg")
    frequencies_hz = arrays.get("frequencies_hz", arrays.get("frequency_hz", frequency_hz))
    if gains is None or azimuths_deg is None or frequencies_hz is None:
        raise ValueError("it must hold azimuths_deg, frequencies_hz and response")
    elevations_deg = np.ravel(arrays.get("elevations_deg", 0))
    axes = [np.ravel(frequencies_hz), elevations_deg, np.ravel(azimuths_deg)]
    lengths = [len(axis) for axis in axes]
    if gains.dtype.kind != "c" or any(axis.dtype.kind not in "fiu" for axis in axes):
        raise ValueError("its response must be complex, and its azimuths and frequencies real")
    if not gains.size or [n for n in gains.shape[:-1] if n != 1] != [n for n in lengths if n != 1]:
        raise ValueError(
            f"its response has shape {gains.shape}; give {lengths[0]} frequencies x "
            f"{lengths[2]} azimuths x channels, with any elevations before the azimuths"
        )
    level = gains.reshape(*lengths, -1)[:, np.argmin(np.abs(elevations_deg))]
    grids = np.meshgrid(axes[2].astype(float), axes[0].astype(float))
    rows = level.reshape(-1, gains.shape[-1]).astype(complex)
    return GainTable(grids[0].ravel(), grids[1].ravel(), rows, arrays.get("positions_m"))


def _load(path: FileName) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_NPZ_BYTES:
                raise ValueError(f"it unpacks to over the limit of {MAX_NPZ_BYTES >> 20} MiB")
        with np.load(path) as arrays:
            return {key.lower(): np.asarray(arrays[key]) for key in arrays.files}
    except (zipfile.BadZipFile, zlib.error, EOFError, MemoryError) as error:
        raise ValueError(f"it is not a whole file as numpy.savez writes ({error})") from None


def _suffice(keys: Collection[str]) -> bool:
    return "azimuth" in keys and any(key.rstrip("0123456789") in _PARTS for key in keys)


def _from_csv(path: FileName, frequency_hz: float | None) -> GainTable:
    header, rows, _, _ = read_table(read_text(path, MAX_CSV_BYTES), _COLUMNS, _suffice)
    if header is None or not _suffice(header.places) or not rows:
        raise ValueError(f"it has no rows under a header that is understood; {_LAYOUT}")
    if "frequency" not in header.places and frequency_hz is None:
        raise ValueError("it has no column of frequencies; add one, or --frequency")
    numbers = sorted({key.lstrip("".join(_PARTS)) for key in header.places if key[-1].isdigit()})
    found: dict[tuple[float, float, float], dict[int, complex]] = {}
    for row in rows:
        try:
            place = (
                header.number(row, "elevation") if "elevation" in header.places else 0.0,
                header.number(row, "azimuth"),
                header.number(row, "frequency") if "frequency" in header.places else frequency_hz,
            )
            known = found.setdefault(place, {})  # type: ignore[arg-type]
            for channel, gain in _gains(header, row, numbers):
                if known.setdefault(channel, gain) != gain:
                    raise ValueError("repeats an azimuth and a frequency, with other gains")
        except ValueError as error:
            raise ValueError(f"line {row.line} {error}") from None
    level = min((place[0] for place in found), key=abs)
    found = {place: gains for place, gains in found.items() if place[0] == level}
    listed = {channel for gains in found.values() for channel in gains}
    channels = range(min(min(listed), 1), max(listed) + 1)
    for (_, azimuth_deg, _), gains in found.items():
        if len(gains) < len(channels):
            missing = next(channel for channel in channels if channel not in gains)
            raise ValueError(f"it has no gain of channel {missing} at azimuth {azimuth_deg:g}")
    _, azimuths_deg, frequencies_hz = np.array(list(found)).T
    matrix = np.array([[gains[channel] for channel in channels] for gains in found.values()])
    return GainTable(azimuths_deg, frequencies_hz, matrix)


def _gains(header: Header, row: Row, numbers: list[str]) -> Iterator[tuple[int, complex]]:
    for n in numbers or [""]:
        if not ({f"re{n}", f"im{n}"} <= header.places.keys() or f"phase{n}" in header.places):
            raise ValueError(f"has only half of a complex gain; {_LAYOUT}")
        channel = int(n or header.number(row, "channel"))
        if f"re{n}" in header.places:
            yield channel, complex(header.number(row, f"re{n}"), header.number(row, f"im{n}"))
            continue
        size = header.number(row, f"gain{n}")
        if header.unit(row, f"gain{n}"):
            size = 10 ** (min(size, 300) / 20)
        elif size < 0:
            raise ValueError("has a negative magnitude; if it is in dB, say so in its heading")
        yield channel, cmath.rect(size, math.radians(header.number(row, f"phase{n}")))
