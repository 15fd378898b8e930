"""Reads a bearing log, or the JSON lines of `robustdoa estimate`, a record at a time."""

from __future__ import annotations

import csv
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
from ..message_fields import checked
from ..readings import MAX_SOURCES, sector_of
from .log_records import COLUMNS, FORMAT, SOURCE_COLUMNS, VERSION, VERSION_COLUMN, unguarded
from .text import parse_number

MAX_LINE_CHARACTERS = 1 << 20

Record = dict[str, Any]

_HEAD_BYTES = 1 << 16
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_SIGNATURE = re.compile(rf'robustdoa[\W_]*log[\W_]*version|"{FORMAT}"|"azimuths_deg"', re.I)
_DELIMITERS = ",;\t|"
_PADDING = " \n\0\x1a\N{BYTE ORDER MARK}"  # no tab, which may part empty cells
_ABSENT = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
# Two marks or more, or a space, can only part thousands.
_GROUPED = re.compile(r"\d{1,3}(([,.'])\d{3}(\2\d{3})+|( \d{3})+)")
_TRUTHS = {"true": 1.0, "false": 0.0}
_FLAGS, _TEXTS = ("burst", "heading_stale"), ("status", "station_id")


class LogWarning(UserWarning):
    """Some lines of a log could not be read."""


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
            "is CSV, or the output of robustdoa estimate --format json"
        )
    with open(path, encoding=encoding, errors="replace") as file:
        lines = iter(functools.partial(file.readline, MAX_LINE_CHARACTERS), "")
        stripped = (line.strip(_PADDING) for line in lines)
        numbered = ((n, line) for n, line in enumerate(stripped, 1) if line.strip(',;|\t "'))
        # Titles and notes may stand above the first record or the header.
        for number, line in numbered:
            if line.startswith("{"):
                yield from _parsed(itertools.chain([(number, line)], numbered), _from_json, path)
                return
            if header := _header(line, path):
                yield from _windows(_parsed(numbered, header.read, path))
                return
    raise ValueError(f"{path} has no header row that names the columns of a bearing log")


def _encoding(path: FileName) -> str | None:
    """That in which the file's start shows it to be a log, with or without a byte-order mark."""
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    texts = {encoding: head.decode(encoding, "replace") for encoding in _ENCODINGS}
    return next((encoding for encoding, text in texts.items() if _SIGNATURE.search(text)), None)


def _parsed(
    lines: Iterable[tuple[int, str]], parse: Callable[[str], Record | None], path: object
) -> Iterator[Record]:
    whole, damaged, first_fault = 0, 0, ""
    for number, line in lines:
        try:
            record = parse(line)
        except _OtherVersion as error:
            raise ValueError(
                f"{path} is of version {error} at line {number}, and this program reads version "
                f"{VERSION}; update gr-robustdoa"
            ) from None
        except (ValueError, OverflowError, RecursionError, csv.Error) as error:
            damaged, first_fault = damaged + 1, first_fault or f"line {number}: {error}"
        else:
            if record is not None:
                whole += 1
                yield record
    if damaged and not whole:
        raise ValueError(f"{path} has no record that can be read; {first_fault}")
    if damaged:
        warning = f"left out {damaged} damaged line(s) of {path}; the first is {first_fault}"
        warnings.warn(warning, LogWarning, stacklevel=1)


def _require_version(version: float) -> None:
    if version != VERSION:
        raise _OtherVersion(f"{version:g}")


def _from_json(line: str) -> Record:
    try:
        record = json.loads(line)
    except json.JSONDecodeError:
        raise ValueError("it is not one whole JSON object") from None
    if not isinstance(record, dict) or not record.keys() & {"status", "azimuths_deg"}:
        raise ValueError("it has no status or azimuths_deg")
    if record.pop("format", None) == FORMAT:
        _require_version(_number("version", str(record.pop("version", ""))))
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


class _Header:
    """A CSV log's columns, in whatever order and with whatever delimiter it was saved."""

    def __init__(self, line: str, delimiter: str) -> None:
        self._line, self._delimiter = line, delimiter
        known = {column.replace("_", ""): column for column in COLUMNS}
        self.columns = [known.get(re.sub(r"[\W_]", "", cell.lower())) for cell in self._split(line)]

    def read(self, line: str) -> Record | None:
        """A row's values by column; None for the header, which recurs in logs that were joined."""
        if line == self._line:
            return None
        cells = self._split(line)
        if any(cells[len(self.columns) :]):
            raise ValueError("it has more cells than the header")
        values = ((c, _value(c, cell)) for c, cell in zip(self.columns, cells, strict=False) if c)
        row = {column: value for column, value in values if value is not None}
        if VERSION_COLUMN not in row:
            raise ValueError(f"it ends before its {VERSION_COLUMN}")
        _require_version(row.pop(VERSION_COLUMN))
        return row

    def _split(self, line: str) -> list[str]:
        line = unicodedata.normalize("NFKC", line)
        cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]


def _header(line: str, path: object) -> _Header | None:
    for delimiter in _DELIMITERS if len(line) < csv.field_size_limit() else "":
        header = _Header(line, delimiter)
        named = [column for column in header.columns if column]
        if VERSION_COLUMN in named and "azimuth_deg" in named:
            if twice := {column for column in named if named.count(column) > 1}:
                raise ValueError(f"{path} has two columns named {min(twice)}; remove one")
            return header
    return None


def _value(column: str, cell: str) -> Any:
    if column in _TEXTS:
        return unguarded(cell.lower() if column == "status" else cell) or None
    if cell.lower() in _ABSENT:
        return None
    if column == "bad_channels":
        return [int(_number(column, word)) for word in cell.split()]
    number = _number(column, cell)
    if column in _FLAGS:
        return bool(number)
    return int(number) if column in ("offset", "source", "track_id", "coasting") else number


def _number(column: str, cell: str) -> float:
    if _GROUPED.fullmatch(cell):
        return float(re.sub(r"\D", "", cell))
    number = _TRUTHS.get(cell.lower(), parse_number(cell.lstrip("'")))
    if number is None:
        raise ValueError(f"{column} is {cell!r:.40}, which is no plain number")
    return number


def _windows(rows: Iterable[Record]) -> Iterator[Record]:
    """Joins the rows of each window, which differ only in their sources and count them up."""
    window: Record | None = None
    sources: list[Record] = []
    for row in rows:
        source = {key: row.pop(key) for key in ("source", *SOURCE_COLUMNS) if key in row}
        follows = 0 < len(sources) < MAX_SOURCES and source.get("source") == len(sources) + 1
        if window is not None and not (follows and row == window):
            yield _record(window, sources)
            sources = []
        window = row
        sources += [source] if source else []
    if window is not None:
        yield _record(window, sources)


def _record(window: Record, sources: list[Record]) -> Record:
    lists = {
        key: [source.get(column, math.nan) for source in sources]
        for column, key in SOURCE_COLUMNS.items()
        if column == "azimuth_deg" or any(column in source for source in sources)
    }
    return window | lists
