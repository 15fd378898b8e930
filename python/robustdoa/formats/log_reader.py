"""Reads a bearing log, a KrakenSDR's, or `robustdoa estimate`'s JSON lines, a record at a time."""

from __future__ import annotations

import functools
import itertools
import json
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..arguments import FileName
from ..message_fields import checked, is_date
from ..readings import MAX_SOURCES, sector_of
from . import kraken_log
from .log_records import (
    COLUMNS,
    CSV_VERSION,
    FORMAT,
    JSON_VERSION,
    SOURCE_COLUMNS,
    VERSION_COLUMN,
    unguarded,
)
from .quantities import DEGREES, HERTZ, parse_number
from .table import DELIMITERS, Column, Header, Row, split_line
from .text import Line, read_lines

Record = dict[str, Any]
#: Gives each warning once.
Warn = Callable[[str], None]

_HEAD_BYTES = 1 << 16
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_SIGNATURE = re.compile(
    rf'robustdoa[\W_]*log[\W_]*version|"{FORMAT}"|"azimuths_deg"|{kraken_log.SIGNATURE}', re.I
)
_PADDING = " \n\0\x1a\N{BYTE ORDER MARK}"  # no tab, which may part empty cells
_ABSENT = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_TRUTHS = {"true": True, "false": False}
_FLAGS = ("burst", "heading_stale", "coasting", "source_burst", "elevation_is_signed")
_TEXTS = ("status", "station_id")
_TIME_UNITS = {"milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}


def _column(key: str) -> Column:
    """What a column holds goes by its name. No angle, level or share reaches a thousand."""
    name, _, ending = key.rpartition("_")
    if key in (*_TEXTS, "bad_channels"):
        return Column(key.replace("_", ""))
    if ending in ("deg", "db", "hz"):
        units = {"deg": DEGREES, "db": {"": 1, "db": 1}, "hz": HERTZ}[ending]
        return Column(name.replace("_", ""), units, math.inf if ending == "hz" else 1000)
    if key in ("time", "logged_time"):
        return Column(key.replace("_", ""), {"": 1, "s": 1, "ms": 1e-3})
    if key in ("offset", "track_id", "coasting", "source_burst"):
        return Column(key.replace("_", ""), {"": 1}, whole=True)
    return Column(key.replace("_", ""), {"": 1, "%": 0.01}, 1000, whole=key == "source")


_COLUMNS = {key: _column(key) for key in COLUMNS}
_WINDOW_NUMBERS = [key for key in COLUMNS if key not in (*_TEXTS, "source", *SOURCE_COLUMNS)]


class LogWarning(UserWarning):
    """Part of a log could not be read, or had to be guessed."""


class _OtherVersion(Exception):
    pass


def is_log(path: FileName) -> bool:
    return _encoding(path) is not None


def read_log(path: FileName) -> Iterator[Record]:
    """Each window's fields, as `messages.to_dict` gives them.

    Torn or damaged lines are left out, with one LogWarning at the end. Raises ValueError if the
    file is no log, is of another version, or has only damaged lines.
    """
    if not (encoding := _encoding(path)):
        raise ValueError(
            f"{path} is empty or no bearing log; give a Bearing Log's file, with its header if it "
            "is CSV, a KrakenSDR's CSV with its first 13 columns, or the output of robustdoa "
            "estimate --format csv or json"
        )
    warn = functools.cache(lambda text: warnings.warn(text, LogWarning, stacklevel=1))
    stripped = (
        line._replace(text=line.text.strip(_PADDING)) for line in read_lines(path, encoding)
    )
    lines = (line for line in stripped if line.text.strip(',;|\t "'))
    # Titles and notes may stand above the first record or the header.
    fault = "has no header row that names the columns of a bearing log"
    for line in lines:
        if line.text.startswith("{"):
            yield from _parsed(itertools.chain([line], lines), _from_json, path, warn)
            return
        if read_row := _row_reader(line.text, path):
            yield from _windows(_parsed(lines, read_row, path, warn), path, warn)
            return
        if read_row := kraken_log.row_reader(line.text, path, warn):
            yield from _parsed(itertools.chain([line], lines), read_row, path, warn)
            return
        if why := kraken_log.why_unread(line.text):
            fault = f"seems to be a KrakenSDR's log, but {why}"
    raise ValueError(f"{path} {fault}")


def _encoding(path: FileName) -> str | None:
    """That in which the file's start shows it to be a log, with or without a byte-order mark."""
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    texts = {encoding: head.decode(encoding, "replace") for encoding in _ENCODINGS}
    return next((encoding for encoding, text in texts.items() if _SIGNATURE.search(text)), None)


def _parsed(
    lines: Iterable[Line], parse: Callable[[str], Record | None], path: object, warn: Warn
) -> Iterator[Record]:
    whole, damaged, first_fault = 0, 0, ""
    for number, line, is_guess in lines:
        try:
            record = parse(line)
        except _OtherVersion as error:
            found, latest = error.args
            raise ValueError(
                f"{path} is of version {found:g} at line {number}, and this program reads up to "
                f"version {latest}; update gr-robustdoa"
            ) from None
        except (ValueError, OverflowError, RecursionError) as error:
            damaged, first_fault = damaged + 1, first_fault or f"line {number}: {error}"
        else:
            if record is not None:
                whole += 1
                yield _tidied(record, is_guess, path, warn)
    if damaged and not whole:
        raise ValueError(f"{path} has no record that can be read; {first_fault}")
    if damaged:
        warn(f"left out {damaged} damaged line(s) of {path}; the first is {first_fault}")


def _tidied(record: Record, is_guess: bool, path: object, warn: Warn) -> Record:
    """Undoes what other programs do to text and times. Kraken's count milliseconds."""
    if "status" in record:
        record["status"] = unicodedata.normalize("NFKC", record["status"]).lower().strip(" .")
    if not record.get("station_id", "").isascii():
        name = unicodedata.normalize("NFC", record["station_id"])
        record["station_id"] = name.replace("\N{NO-BREAK SPACE}", " ")
        if is_guess:
            warn(f"{path} is not UTF-8; if its names are wrong as Windows-1252, save it as UTF-8")
    for key, (unit, per_second) in itertools.product(("time", "logged_time"), _TIME_UNITS.items()):
        if is_date(record.get(key, 0), per_second):
            record[key] /= per_second
            warn(f"{key} in {path} is too large for seconds; read it as {unit}")
    return record


def _require_version(version: float, latest: int) -> None:
    if version not in range(1, latest + 1):
        raise _OtherVersion(version, latest)


def _from_json(line: str) -> Record:
    try:
        record = json.loads(line)
    except json.JSONDecodeError:
        raise ValueError("it is not one whole JSON object") from None
    if not isinstance(record, dict) or not record.keys() & {"status", "azimuths_deg"}:
        raise ValueError("it has no status or azimuths_deg")
    if record.pop("format", None) == FORMAT:
        if (version := parse_number(str(record.pop("version", "")))) is None:
            raise ValueError("its version is no number")
        _require_version(version, JSON_VERSION)
    for key, value in record.items():
        if isinstance(value, list) and None in value:
            record[key] = [math.nan if item is None else item for item in value]
        elif key in ("offset", "snapshots") and isinstance(value, float):
            record[key] = int(value)
    if not isinstance(record.get("logged_time", 0), int | float | None):
        raise ValueError("logged_time must be a number")
    fields = checked(record)
    sector_of(fields)  # raises for a grid that runs backward
    return fields


def _row_reader(first_line: str, path: object) -> Callable[[str], Record | None] | None:
    """If the line is a CSV log's header: a function that gives a later line's values by column."""
    for delimiter in DELIMITERS.replace(" ", ""):
        header = Header(split_line(first_line, delimiter), _COLUMNS, delimiter)
        if VERSION_COLUMN in header.places and "azimuth_deg" in header.places:
            break
    else:
        return None
    if twice := [key for key, places in header.places.items() if len(places) > 1]:
        raise ValueError(f"{path} has two columns named {twice[0]}; remove one")

    def read_row(line: str) -> Record | None:
        if line == first_line:  # it recurs in logs that were joined
            return None
        row = Row(0, split_line(line, delimiter))
        if any(row.cells[len(header.headings) :]):
            raise ValueError("it has more cells than the header")
        try:
            values = {key: _value(header, row, key) for key in header.places}
        except ValueError as error:
            raise ValueError(f"it {error}") from None
        if (version := values.pop(VERSION_COLUMN)) is None:
            raise ValueError(f"it ends before its {VERSION_COLUMN}")
        _require_version(version, CSV_VERSION)
        return {key: value for key, value in values.items() if value is not None}

    return read_row


def _value(header: Header, row: Row, key: str) -> Any:
    cell = header.text(row, key)
    if key in _TEXTS:
        return unguarded(cell) or None
    if cell.lower() in _ABSENT:
        return None
    if key == "bad_channels":
        channels = [parse_number(word) for word in cell.lstrip("'").split()]
        if not all(channel is not None and channel.is_integer() for channel in channels):
            raise ValueError(f"has {cell!r:.40} for {key}, which is no list of channels")
        return [int(channel or 0) for channel in channels]
    is_word = key in _FLAGS and cell.lower() in _TRUTHS
    number = _TRUTHS[cell.lower()] if is_word else header.number(row, key)
    return int(number) if _COLUMNS[key].whole else bool(number) if key in _FLAGS else number


def _windows(rows: Iterable[Record], path: object, warn: Warn) -> Iterator[Record]:
    """Joins the rows of each window, which have its numbers in common and count its sources up."""
    window: Record | None = None
    sources: list[Record] = []
    for row in rows:
        source = {key: row.pop(key) for key in ("source", *SOURCE_COLUMNS) if key in row}
        follows = 0 < len(sources) < MAX_SOURCES and source.get("source") == len(sources) + 1
        if (
            window is not None
            and follows
            and all(row.get(k) == window.get(k) for k in _WINDOW_NUMBERS)
        ):
            sources.append(source)
            continue
        if window is not None:
            yield _record(window, sources)
        if 1 < source.get("source", 1) <= MAX_SOURCES:
            warn(f"{path} has rows that were sorted or removed, so some windows are read in parts")
        window, sources = row, [source] if source else []
    if window is not None:
        yield _record(window, sources)


def _record(window: Record, sources: list[Record]) -> Record:
    lists = {
        key: [source.get(column, math.nan) for source in sources]
        for column, key in SOURCE_COLUMNS.items()
        if column == "azimuth_deg" or any(column in source for source in sources)
    }
    return window | lists
