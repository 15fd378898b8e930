"""Text files as people save them: any Unicode encoding, delimiter and decimal mark."""

from __future__ import annotations

import codecs
import csv
import json
import math
import os
import re
import unicodedata
from typing import Any, NamedTuple

from ..arguments import FileName

MAX_TEXT_BYTES = 1 << 20

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# In order of preference: a comma is a delimiter only if it cannot be a decimal mark.
_DELIMITERS = "\t;| ,"
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
# A spreadsheet's #N/A or #DIV/0! stands for a number, and starts no comment.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+#.*")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"[^"]*"(?![^,;\t\n])')
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


class Row(NamedTuple):
    #: Counted from 1, as a spreadsheet shows it.
    line: int
    cells: list[str]
    #: Whether the line starts with "#". It may yet name the columns, as `numpy.savetxt` has it.
    is_comment: bool = False


def read_text(path: FileName, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, as `decode` gives it. A longer file than `max_bytes` is refused."""
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is over the limit of {max_bytes} bytes; is it the right file?")
    return decode(data, os.fspath(path))


def decode(data: bytes, name: str) -> str:
    """Text with "\\n" line ends and no byte-order mark. `name` is for messages.

    What is not Unicode is taken as Windows-1252. All code pages agree on digits and on English
    words, so the guess can only garble a label.
    """
    encoding = next((encoding for marks, encoding in _MARKS if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError(f"{name} is not a text file; save it as CSV or JSON, in UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\N{BYTE ORDER MARK}", "").rstrip("\x1a")


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{name} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be read") from None


def parse_number(cell: str) -> float | None:
    """The finite number in a cell, with a decimal point or comma; None for anything else."""
    cell = cell.strip().translate(_DASHES)
    number = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    return number if math.isfinite(number) else None


def split_table(text: str) -> list[Row]:
    """The rows of a table of numbers, with their cells trimmed and blank rows left out.

    The delimiter is the one that leaves the most rows with two numbers or more.
    """
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = unicodedata.normalize("NFKC", text).split("\n")
    tables = (
        [_split(number, line, delimiter) for number, line in enumerate(lines, 1) if line]
        for delimiter in _DELIMITERS
    )
    table = max(tables, key=lambda rows: sum(map(_holds_data, rows)))
    return [row for row in table if any(row.cells)]


def count_numbers(cells: list[str]) -> int:
    return sum(parse_number(cell) is not None for cell in cells)


def _holds_data(row: Row) -> bool:
    return not row.is_comment and count_numbers(row.cells) >= 2


def _split(number: int, line: str, delimiter: str) -> Row:
    is_comment = bool(_COMMENT.match(line))
    line = line.lstrip("# ") if is_comment else _TRAILING_COMMENT.sub("", line)
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))  # "x (mm)" is one cell
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a field longer than the module allows
        cells = [line]
    return Row(number, [cell.strip().strip("'") for cell in cells], is_comment)
