"""Antenna positions from a CSV or JSON file: x forward, y left and z up, a row an element."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..arguments import FileName
from ..array import Array
from .text import Row, count_numbers, parse_json, parse_number, read_text, split_table

_METRES_PER = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "feet"), 0.3048),
}
_CHANNEL_NAMES = {"channel", "chan", "ch", "element", "antenna", "ant", "index", "id", "no"}
_LIST_NAMES = {"position", "positions", "elements", "antennas", "geometry", "array"}
_FILLER_WORDS = {"pos", "position", "coord", "coordinate", "forward", "left", "up"}


def read_positions(path: FileName) -> Array:
    """The array that a file describes. It is in metres unless it names another unit."""
    text = read_text(path)
    is_json = str(path).lower().endswith(".json") or text.lstrip()[:1] in ("[", "{")
    document = parse_json(text, str(path)) if is_json else None
    try:
        return Array(_from_json(document) if is_json else _from_table(split_table(text)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_table(rows: list[Row]) -> list[list[float]]:
    header: Row | None = None
    body: list[Row] = []
    width = len(rows[-1].cells) if rows else 0
    for row in rows:
        if not body and _is_header(row.cells):
            header = row
        elif row.is_comment or (header and row.cells == header.cells):
            continue
        elif body or _begins_data(row, header, width):
            body.append(row)
    if not body:
        raise ValueError("it holds no positions; give a row of x, y or x, y, z for each element")
    names = header.cells if header else _unnamed_columns(body)
    for row in body:
        if any(row.cells[len(names) :]):
            raise ValueError(
                f"line {row.line} has more than {len(names)} columns; if its commas are decimal "
                "marks, separate the columns with semicolons"
            )
    return _positions(names, [(f"line {row.line}", row.cells) for row in body])


def _begins_data(row: Row, header: Row | None, width: int) -> bool:
    """A first row with a mistyped number must be reported, not passed over as a title."""
    in_place = len(row.cells) == width or (header is not None and not header.is_comment)
    return count_numbers(row.cells) >= (1 if in_place else 2)


def _is_header(cells: list[str]) -> bool:
    return {"x", "y"} <= {axis for axis, _ in map(_axis_and_unit, cells)}


def _unnamed_columns(rows: list[Row]) -> list[str]:
    """The names that a table without a header must have meant."""
    names = ["" for _ in range(max(len(row.cells) for row in rows))]
    used = [index for index, cell in enumerate(rows[0].cells) if parse_number(cell) is not None]
    firsts = [parse_number("".join(row.cells[used[0] : used[0] + 1])) for row in rows]
    counts_up = firsts in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    if len(used) == 3 and counts_up:
        raise ValueError(
            "its first column could be x or the channel's number; add a header line, "
            "x,y,z or channel,x,y"
        )
    if len(used) not in (2, 3) and not (len(used) == 4 and counts_up):
        raise ValueError(
            f"line {rows[0].line} is {' | '.join(rows[0].cells)!r:.60}; give two or three numbers, "
            "or add a header line that names the columns x, y and z"
        )
    for index, name in zip(used[len(used) == 4 :], "xyz", strict=False):
        names[index] = name
    for row in rows:
        if count_numbers(row.cells) > len(used):
            raise ValueError(f"line {row.line} has more numbers than line {rows[0].line}")
    return names


def _from_json(document: Any) -> list[list[float]]:
    """Rows, objects with x and y, SigMF points, or a list an axis; bare or under a key."""
    unit = ""
    if isinstance(document, dict):
        fields = {key.strip().lower(): value for key, value in document.items()}
        unit = str(fields.get("units") or fields.get("unit") or "").strip().lower()
        lists = {key: value for key, value in fields.items() if isinstance(value, list)}
        if _is_header(list(lists)):
            if len({len(column) for column in lists.values()}) > 1:
                raise ValueError(f"the lists {', '.join(lists)} differ in length")
            document = [
                dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)
            ]
        else:
            keys = [key for key in lists if _LIST_NAMES.intersection(_words(key))]
            if len(keys) != 1:
                raise ValueError('put the positions in one list, under the key "positions_m"')
            document = lists[keys[0]]
            if _words(keys[0])[-1] in _METRES_PER:
                unit = _words(keys[0])[-1]
    elements = list(map(_named_values, document)) if isinstance(document, list) else []
    names = list(dict.fromkeys(name for element in elements for name in element))
    if not _is_header(names):
        raise ValueError('give each element as [x, y], [x, y, z] or {"x": ..., "y": ...}')
    rows = [
        (f"entry {number}", [_cell(element.get(name)) for name in names])
        for number, element in enumerate(elements, 1)
    ]
    return _positions(names, rows, unit)


def _named_values(element: Any) -> dict[str, Any]:
    if isinstance(element, dict):
        element = {key.strip().lower(): value for key, value in element.items()}
        element = element.get("point", element)
    if isinstance(element, list) and len(element) in (2, 3):
        return dict(zip("xyz", element, strict=False))
    return element if isinstance(element, dict) else {}


def _cell(value: Any) -> str:
    return "" if value is None else str(value)


def _positions(
    names: Sequence[str], rows: Sequence[tuple[str, list[str]]], unit: str = ""
) -> list[list[float]]:
    """Metres in channel order, from rows of (where it stands in the file, cells)."""
    rows = [(place, cells + [""] * (len(names) - len(cells))) for place, cells in rows]
    columns = {}
    for index, (axis, own_unit) in enumerate(map(_axis_and_unit, names)):
        if axis in columns:
            raise ValueError(f"more than one column is named {axis}; keep one")
        if axis:
            columns[axis] = _lengths_m(
                [(p, cells[index]) for p, cells in rows], axis, own_unit or unit
            )
    positions = [
        list(row) for row in zip(*(columns[axis] for axis in sorted(columns)), strict=True)
    ]
    for index, name in enumerate(names):
        if _CHANNEL_NAMES.intersection(_words(name)[:1]):
            order = _channel_order([cells[index] for _, cells in rows])
            return [positions[row] for row in order]
    return positions


def _lengths_m(cells: list[tuple[str, str]], axis: str, unit: str) -> list[float]:
    if unit not in _METRES_PER:
        raise ValueError(f"{axis} is in {unit!r}; give it in m, cm, mm, in or ft")
    lengths = []
    for place, cell in cells:
        number = 0.0 if axis == "z" and not cell else parse_number(cell)
        if number is None:
            raise ValueError(f"{place} has {cell!r} for {axis}, which is not a number")
        if unit and _METRES_PER[unit] < 0.1 and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
            raise ValueError(
                f"{place} has {cell!r} for {axis}, whose comma could mark decimals or thousands; "
                "write it without one"
            )
        lengths.append(number * _METRES_PER[unit])
    return lengths


def _channel_order(labels: list[str]) -> list[int]:
    """Numbered rows go by their numbers, and others as they stand."""
    numbers = [number for number in map(parse_number, labels) if number is not None]
    if len(numbers) < len(labels):
        return list(range(len(labels)))
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"the channel numbers {', '.join(labels)} repeat; list each channel once")
    return sorted(range(len(numbers)), key=numbers.__getitem__)


def _axis_and_unit(name: str) -> tuple[str, str]:
    """("x", "mm") for "X (mm)", "x_mm" or "pos_x in mm"; ("", "") for any other column."""
    words = [word for word in _words(name) if word not in _FILLER_WORDS]
    if len(words) == 3 and words[1] == "in":
        del words[1]
    if len(words) in (1, 2) and words[0] in ("x", "y", "z"):
        return words[0], "".join(words[1:])
    return "", ""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())
