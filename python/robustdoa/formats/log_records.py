"""The Bearing Log's two formats: a line of JSON for each window, or a CSV row for each source."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from typing import Any

FORMAT, JSON_VERSION, CSV_VERSION = "robustdoa-log", 1, 2

#: The CSV columns that hold one entry of a message's list, and that list's key.
SOURCE_COLUMNS = {
    "azimuth_deg": "azimuths_deg",
    "sigma_deg": "sigmas_deg",
    "bearing_deg": "bearings_deg",
    "power_db": "powers_db",
    "snr_db": "snrs_db",
    "track_id": "track_ids",
    "coasting": "coasting",
    "elevation_deg": "elevations_deg",
    "elevation_sigma_deg": "elevation_sigmas_deg",
    "mirror_deg": "mirrors_deg",
    "source_burst": "bursts",
}
#: The last column and never empty, so that a row which has it is whole.
VERSION_COLUMN = "robustdoa_log_version"
_FIRST_COLUMNS = (
    *("logged_time", "time", "offset", "frequency_hz", "status", "source"),
    *("azimuth_deg", "sigma_deg", "bearing_deg", "power_db", "snr_db", "track_id", "coasting"),
    *("outlier_fraction", "impulse_azimuth_deg", "burst", "bad_channels", "station_id"),
    *("latitude_deg", "longitude_deg", "heading_deg", "heading_stale"),
)
_COLUMNS_OF = {
    1: (*_FIRST_COLUMNS, VERSION_COLUMN),
    2: (
        *(*_FIRST_COLUMNS, "elevation_deg", "elevation_sigma_deg", "elevation_is_signed"),
        *("mirror_deg", "source_burst", "misfit", VERSION_COLUMN),
    ),
}
CSV_HEADERS = {version: f"{','.join(names)}\n".encode() for version, names in _COLUMNS_OF.items()}
COLUMNS, CSV_HEADER = _COLUMNS_OF[CSV_VERSION], CSV_HEADERS[CSV_VERSION]
JSON_OPENING = f'{{"format": "{FORMAT}", "version": {JSON_VERSION},'.encode()

_DECIMALS = 7  # a centimetre of latitude
_LINE_BREAK = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# In many countries a spreadsheet also starts a cell at a semicolon.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@'])""")
_GUARD = re.compile(r"(^|;)'")


def to_json_line(fields: Mapping[str, Any]) -> bytes:
    """Every field, with null for what JSON cannot hold."""
    stamp = {"format": FORMAT, "version": JSON_VERSION}
    record = stamp | {key: _json_value(value) for key, value in fields.items()} | stamp
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def to_csv_rows(fields: Mapping[str, Any], version: int = CSV_VERSION) -> bytes:
    """A row for each source, strongest first, or one with none."""
    lists = {column: fields[key] for column, key in SOURCE_COLUMNS.items() if key in fields}
    sources = [
        {"source": number, **dict(zip(lists, values, strict=True))}
        for number, values in enumerate(zip(*lists.values(), strict=True), 1)
    ]
    window = {key: value for key, value in fields.items() if key not in {*SOURCE_COLUMNS, "source"}}
    rows = (window | source | {VERSION_COLUMN: version} for source in sources or [{}])
    columns = _COLUMNS_OF[version]
    lines = (",".join(_cell(row.get(column)) for column in columns) + "\n" for row in rows)
    return "".join(lines).encode()


def unguarded(cell: str) -> str:
    """Text without the apostrophes that keep a spreadsheet from running it as a formula."""
    return _GUARD.sub(r"\1", cell)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = _FORMULA_START.sub(r"\1'", _LINE_BREAK.sub(" ", value))
        return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text
    if isinstance(value, list):
        return " ".join(map(_cell, value))
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float) and math.isfinite(value):
        return repr(round(value, _DECIMALS)).removesuffix(".0")
    return ""


def _json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int) else None
