"""Antenna positions from a CSV or JSON file, a row an element, as x forward, y left and z up."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Collection
from typing import Any

from ..arguments import FileName
from ..array import Array
from .quantities import DEGREES, METRES, parse_number
from .table import Column, Header, Row, Table, cell_at, is_number, read_table, words_of
from .text import parse_json, read_text

# No array is a kilometre across, so "1,250" metres has a decimal comma.
_LARGEST_M = 1000
_FILLER = "(?:antenna|element|pos|position|coord|coordinate|offset|local)*"
_NUMBERED = "(?:number|num|no|nr|index|idx|id)"


def _length(letter: str, words: str) -> Column:
    """A word outranks a letter: "y (forward)" is forward."""
    names = "|".join(filter(None, (letter, f"[xyz]?{_FILLER}(?:{words})")))
    return Column(f"{_FILLER}(?:{names}){_FILLER}", METRES, _LARGEST_M)


_COLUMNS = {
    "x": _length("x", "forwards?|fwd|front|ahead|north|northing"),
    "-x": _length("", "back|backwards?|aft|rear|behind|south"),
    "y": _length("y", "left|west"),
    "-y": _length("", "right|starboard|east|easting"),
    "z": _length("z", "up|height"),
    "-z": _length("", "down"),
    "radius": _length("r", "radius|distance"),
    "angle": Column("(?:angle|azimuth|az|bearing)(?:cw|clockwise)?", DEGREES, 1000),
    "-angle": Column("angle(?:ccw|(?:counter|anti)clockwise)", DEGREES, 1000),
    "channel": Column(f"(?:channel|chan|ch|port|input|rx|receiver|tuner)+s?{_NUMBERED}?"),
    "element": Column(f"(?:element|elem|antenna|ant|name|label)+s?{_NUMBERED}?|{_NUMBERED}"),
    "unit": Column("units?"),
}
_LIST_NAMES = {"position", "positions", "elements", "antennas", "geometry", "array"}
_UNIT_NAMES = "|".join([*filter(None, METRES), "wavelengths?", "lambda", "λ"])
_UNIT = rf"[\s:=(\[]{{0,9}}(?!in +\w)({_UNIT_NAMES})\b"
# "Units: cm" states the table's unit, "roof (cm)" may mean it, and "a ring of 20 cm" does not.
_STATED_UNIT = re.compile(rf"\b(?:unit|position|coordinate|dimension)s?(?: are)?(?: in)?{_UNIT}")
_HINTED_UNIT = re.compile(rf"(?:\bin\b|[(\[,]){_UNIT}")
_LAYOUT = "name the columns x (forward) and y (left), or radius and angle (clockwise)"


def read_positions(path: FileName) -> Array:
    """The array that a file describes. It is in metres unless it names another unit."""
    text = read_text(path)
    is_json = str(path).lower().endswith(".json") or text.lstrip()[:1] in ("[", "{")
    document = parse_json(text, str(path)) if is_json else None
    try:
        return Array(_from_json(document) if is_json else _from_table(text))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _suffice(keys: Collection[str]) -> bool:
    axes = {key.lstrip("-") for key in keys}
    return axes >= {"x", "y"} or axes >= {"radius", "angle"}


def _from_table(text: str) -> list[list[float]]:
    table = read_table(text, _COLUMNS, _suffice)
    if not table.rows:
        raise ValueError("it holds no positions; give a row of x, y or x, y, z for each element")
    if [words_of(row.cells[0])[:1] for row in table.rows[:2]] == [["x"], ["y"]]:
        raise ValueError("it has a row for each axis; give a row for each element")
    header = table.header or _implied_header(table)
    notes = "\n".join(table.notes).lower()
    stated, hinted = ({*pattern.findall(notes)} for pattern in (_STATED_UNIT, _HINTED_UNIT))
    return _positions(header, table.rows, "line", stated, hinted)


def _implied_header(table: Table) -> Header:
    """The one that a table without a header must have meant."""
    rows, first = table.rows, table.rows[0]
    used = [place for place, cell in enumerate(first.cells) if is_number(cell)]
    counting = [p for p in (used[0], used[-1]) if _counts([cell_at(row, p) for row in rows])]
    if len(used) == 3 and counting:
        which, axis = ("first", "x") if counting[0] == used[0] else ("last", "z")
        raise ValueError(
            f"its {which} column could be {axis} or the channel's number; add a header line, "
            "such as x,y,z or channel,x,y"
        )
    if len(used) not in (2, 3) and not (len(used) == 4 and used[0] in counting):
        raise ValueError(
            f"line {first.line} is {' | '.join(first.cells)!r:.60}; give two or three numbers, "
            "or add a header line that names the columns x, y and z"
        )
    for row in rows:
        if sum(map(is_number, row.cells)) > len(used):
            raise ValueError(f"line {row.line} has more numbers than line {first.line}")
    names = dict.fromkeys(range(used[0]), "label")
    names |= zip(used, ["channel"] * (len(used) == 4) + [*"xyz"], strict=False)
    width = max(len(row.cells) for row in rows)
    header = Header([names.get(place, "") for place in range(width)], _COLUMNS, table.delimiter)
    header.learn_marks(rows)
    return header


def _from_json(document: Any) -> list[list[float]]:
    """Rows, objects with x and y, SigMF points, or a list an axis; bare or under a key."""
    fields = document if isinstance(document, dict) else {"positions": document}
    lists = {key: value for key, value in fields.items() if isinstance(value, list)}
    units = {
        " ".join(words_of(str(value)))
        for key, value in fields.items()
        if value and {"unit", "units"}.intersection(words_of(key))
    }
    if _suffice(Header(list(lists), _COLUMNS, "").places):
        if len({len(column) for column in lists.values()}) > 1:
            raise ValueError(f"the lists {', '.join(lists)} differ in length")
        elements: list[dict[str, Any]] = [{} for _ in next(iter(lists.values()))]
    else:
        keys = [key for key in lists if _LIST_NAMES.intersection(words_of(key))]
        if len(keys) != 1:
            raise ValueError('put the positions in one list, under the key "positions_m"')
        elements = list(map(_named_values, lists.pop(keys[0])))
        if re.fullmatch(_UNIT_NAMES, unit := words_of(keys[0])[-1]):
            units.add(unit)
    for key, column in lists.items():  # such as the channels, beside their positions
        if len(column) == len(elements):
            elements = [each | {key: value} for each, value in zip(elements, column, strict=True)]
    names = list(dict.fromkeys(name for element in elements for name in element))
    if not names:
        raise ValueError('give each element as [x, y], [x, y, z] or {"x": ..., "y": ...}')
    header = Header(names, _COLUMNS, ",")
    header.require_distinct()
    rows = [
        Row(number, ["" if element.get(name) is None else str(element[name]) for name in names])
        for number, element in enumerate(elements, 1)
    ]
    return _positions(header, rows, "entry", units)


def _named_values(element: Any) -> dict[str, Any]:
    if isinstance(element, list):
        return dict(zip("xyz", element, strict=False)) if len(element) in (2, 3) else {}
    named: dict[str, Any] = {}
    for key, value in element.items() if isinstance(element, dict) else ():
        key = key.strip().lower()
        named |= _named_values(value) if key in ("point", "position") else {key: value}
    return named


def _positions(
    header: Header, rows: list[Row], noun: str, units: set[str], hinted: Collection[str] = ()
) -> list[list[float]]:
    """Metres in channel order. `noun` is what a row is called, and `units` are stated elsewhere."""
    if not _suffice(header.places):
        strange = [header.headings[place] for place in header.unknown if header.headings[place]]
        shown = ", ".join(map(repr, strange or filter(None, header.headings)))
        fault = f"cannot tell what {shown} stands for" if strange else f"it has only {shown}"
        raise ValueError(f"{fault:.200}; {_LAYOUT}, or remove the line if it is a title")
    axes = {key.lstrip("-") for key in header.places}
    wanted = ("x", "y", "z") if axes >= {"x", "y"} else ("radius", "angle", "z")
    keys = [key for key in header.places if key.lstrip("-") in wanted]
    if len(keys) > len(axes.intersection(wanted)):
        raise ValueError(f"two of the columns {', '.join(header.headings)} are one axis; keep one")
    values = []
    for row in rows:
        try:
            values.append({key.lstrip("-"): _value(header, row, key, units) for key in keys})
        except ValueError as error:
            raise ValueError(f"{noun} {row.line} {error}") from None
    _require_clear_units(header, rows, keys, {*units, *hinted}, min(units, default=""))
    return [_cartesian(**values[row]) for row in _channel_order(header, rows)]


def _value(header: Header, row: Row, key: str, units: set[str]) -> float:
    if key.endswith("z") and not header.text(row, key):
        return 0.0
    unit = "".join(words_of(header.text(row, "unit"))) or min(units, default="")
    value = header.number(row, key, "" if key.endswith("angle") else unit)
    return 0.0 - value if key.startswith("-") else value


def _require_clear_units(
    header: Header, rows: list[Row], keys: list[str], named: set[str], default: str
) -> None:
    """A number with no unit is in `default`, or degrees, only if nothing else is `named`."""
    bare = False
    for key in keys:
        cells = {(header.unit(row, key), header.text(row, key)) for row in rows}
        numbers = [parse_number(cell) or 0 for unit, cell in cells if not unit]
        if not key.endswith("angle"):
            named |= {unit for unit, _ in cells if unit}
            bare |= any(numbers) and "unit" not in header.places
        elif any(number % 1 for number in numbers) and max(map(abs, numbers)) <= math.tau:
            raise ValueError(
                "its angles could be degrees or radians; add (deg) or (rad) to the name"
            )
    if bare and len({METRES.get(unit) for unit in (*named, default)}) > 1:
        raise ValueError(
            f"it names {' and '.join(sorted(named))}, but some lengths have no unit; give each "
            "column its unit, as in x (cm)"
        )


def _cartesian(
    x: float = 0, y: float = 0, z: float = 0, radius: float = 0, angle: float = 0
) -> list[float]:
    turn = math.radians(angle)
    return [x + radius * math.cos(turn), y - radius * math.sin(turn), z]


def _channel_order(header: Header, rows: list[Row]) -> list[int]:
    """By the receiver's channels, or else by the antennas' numbers, or else as the rows stand."""

    def labels(place: int) -> list[str]:
        return [cell_at(row, place) for row in rows]

    as_listed = list(range(len(rows)))
    for key in ("channel", "element"):
        places = header.places.get(key, [])
        orders = {header.headings[p]: o for p in places if (o := _order(labels(p), key))}
        if len(set(map(tuple, orders.values()))) > 1:
            raise ValueError(f"{' and '.join(orders)} put the rows in different orders; keep one")
        if orders:
            return next(iter(orders.values()))
    for place in header.unknown:
        if _counts(labels(place)) and _order(labels(place), "channel") != as_listed:
            raise ValueError(
                f"column {place + 1}, {header.headings[place]!r}, numbers the rows in another "
                "order; name it channel if it gives the receiver's channels, or else remove it"
            )
    return as_listed


def _order(labels: list[str], key: str) -> list[int] | None:
    """None if the labels leave the rows as they stand, as "front" and "rear" do."""
    ranks = [rank for rank in _ranks(labels) if rank]
    is_partial, is_sorted = len(ranks) < len(labels), ranks == sorted(ranks)
    if not ranks or (key == "element" and is_partial and is_sorted):
        return None
    shown = f"the {key} labels {', '.join(map(repr, labels)):.200}"
    if is_partial or (not is_sorted and max(map(len, ranks)) > 1):
        raise ValueError(f"{shown} do not each have one number; give each its channel's")
    if len(set(ranks)) < len(ranks):
        raise ValueError(f"{shown} repeat; list each channel once")
    if key == "element" and not is_sorted and not _counts(labels):
        raise ValueError(f"{shown} may be serial numbers; add a column named channel")
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _ranks(labels: list[str]) -> list[tuple[float, ...]]:
    """The numbers in each, as in "3" or "CH3". Letters count if they run on from A."""
    letters = ["".join(words_of(label)[-1:]) for label in labels]
    if sorted(letters) == list(string.ascii_lowercase[: len(labels)]):
        return [(string.ascii_lowercase.index(letter),) for letter in letters]
    return [
        tuple(map(int, re.findall(r"\d{1,9}", label))) if number is None else (number,)
        for label, number in zip(labels, map(parse_number, labels), strict=True)
    ]


def _counts(labels: list[str]) -> bool:
    """Whether they are the numbers from 0 or from 1 on, in any order."""
    ranks = sorted(_ranks(labels))
    return any(ranks == [(first + k,) for k in range(len(labels))] for first in (0, 1))
