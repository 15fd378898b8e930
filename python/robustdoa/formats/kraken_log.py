"""Reads the CSV log of the KrakenSDR's own software: the lines of `kraken_maps.to_csv`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from ..angles import compass_deg
from .quantities import DEGREES, HERTZ
from .table import DELIMITERS, Column, Header, Row, cell_at, split_line

_ARRAYS, _HEADING_SOURCES = ("uca", "ula", "custom"), ("gps", "compass")
#: A regular expression that the format's lines hold, in any letter case.
SIGNATURE = rf"\b(?:{'|'.join(_ARRAYS)})\b.{{12,400}}\b(?:{'|'.join(_HEADING_SOURCES)})\b"

# The format has no header. Four reserved fields and a spectrum follow these.
_COLUMNS = {
    "time": Column("time", {"": 1}),
    "azimuth": Column("azimuth", DEGREES, 1000),
    "confidence": Column("confidence", {"": 1, "%": 0.01}, 1000),
    "power": Column("power", {"": 1, "db": 1}, 1000),
    "frequency": Column("frequency", HERTZ, whole=True),
    "array": Column("array"),
    "latency": Column("latency"),
    "station": Column("station"),
    **{key: Column(key, DEGREES, 1000) for key in ("latitude", "longitude", *_HEADING_SOURCES)},
    "source": Column("source"),
}
_ARRAY, _STATION = (list(_COLUMNS).index(key) for key in ("array", "station"))
_AFTER_STATION = len(_COLUMNS) - _STATION - 1


def row_reader(
    first_line: str, path: object, warn: Callable[[str], None]
) -> Callable[[str], dict[str, Any]] | None:
    """If the line is of this format: a function that gives a line's fields, as in a message."""
    for delimiter in DELIMITERS.replace(" ", ""):
        if cell_at(Row(0, split_line(first_line, delimiter)), _ARRAY).lower() in _ARRAYS:
            break
    else:
        return None
    header = Header(list(_COLUMNS), _COLUMNS, delimiter)

    def read_row(line: str) -> dict[str, Any]:
        row = _row(split_line(line, delimiter), delimiter)
        if header.text(row, "array").lower() == "ula":
            warn(
                f"{path} is from a line of antennas, which cannot tell front from back, and whose "
                "angles the vendor's two programs mirror; check its bearings on a known transmitter"
            )
        try:
            return _fields(header, row)
        except ValueError as error:
            raise ValueError(f"it {error}") from None

    return read_row


def why_unread(line: str) -> str | None:
    """For a line that `row_reader` declines, if it seems to be of this format all the same."""
    if not re.search(SIGNATURE, line, re.I):
        return None
    for delimiter in DELIMITERS.replace(" ", ""):
        for field, cell in enumerate(split_line(line, delimiter), 1):
            if cell.lower() in _ARRAYS:
                return f"its array's type is in field {field}, not 6; put the columns back in place"
    return "its fields are not parted by commas, semicolons or tabs; save it as CSV"


def _row(cells: list[str], delimiter: str) -> Row:
    """The vendor's first program writes a station's name as it is, commas and all."""
    ends = range(_STATION + _AFTER_STATION, len(cells))
    end = next((end for end in ends if cells[end].lower() in _HEADING_SOURCES), None)
    if len(cells) < len(_COLUMNS):
        raise ValueError(
            f"it ends after {len(cells)} of a KrakenSDR's first {len(_COLUMNS)} fields"
        )
    if cells[_ARRAY].lower() not in _ARRAYS:
        raise ValueError(f"it has {cells[_ARRAY]!r:.40} in field 6, for UCA, ULA or Custom")
    if end is None:
        raise ValueError(f"it has {cells[len(_COLUMNS) - 1]!r:.40} in field 13, for GPS or Compass")
    after = end + 1 - _AFTER_STATION
    name = f"{delimiter} ".join(cells[_STATION:after])
    return Row(0, [*cells[:_STATION], re.sub(r"\s+", " ", name), *cells[after : end + 1]])


def _fields(header: Header, row: Row) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "time": header.number(row, "time") / 1000,
        "frequency_hz": header.number(row, "frequency"),
        "station_id": header.text(row, "station"),
        "heading_deg": header.number(row, header.text(row, "source").lower()),
    }
    place = header.number(row, "latitude"), header.number(row, "longitude")
    if any(place):  # zeros stand for no position
        fields["latitude_deg"], fields["longitude_deg"] = place
    if not header.number(row, "confidence"):
        return fields | {"status": "no_signal", "azimuths_deg": [], "bearings_deg": []}
    azimuth_deg = compass_deg(header.number(row, "azimuth"))
    return fields | {
        "status": "ok",
        "azimuths_deg": [azimuth_deg],
        "bearings_deg": [compass_deg(fields["heading_deg"] + azimuth_deg)],
        "powers_db": [header.number(row, "power")],
    }
