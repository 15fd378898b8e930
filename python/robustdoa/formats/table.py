"""Tables as people type them and spreadsheets save them.

A reader lists the `Column`s that it knows. `read_table` finds their header among titles and notes,
and the `Header` reads each cell in its unit and with its decimal mark, or refuses it by name. A
file too long to hold is read a line at a time, with `split_line` and a `Header`.
"""

from __future__ import annotations

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from .quantities import Units, convert, split_quantity, unit_names

#: In order of preference: a comma is a delimiter only if it cannot be a decimal mark.
DELIMITERS = "\t;| ,"

# A spreadsheet's #N/A or #DIV/0! stands for a number, and starts no comment.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+#.*")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"[^"]*"(?![^,;\t\n])')
# Between spaces, "x (mm)" and "20 cm" are one cell each.
_BEFORE_UNIT = re.compile(r" (?=[(\[])|(?<=\d) (?=(?:[cm]?m|in|ft|deg|rad|°|[kMG]?Hz|dB)(?: |$))")
_MARKDOWN = re.compile(r"\s*```.*|[\s|:]*---[\s|:-]*")
_NAME = re.compile(r"[^\W\d]\w* ?([(\[].*)?")
# So many lines are tried as a header, and five times as many show the delimiter.
_MOST_TITLES = 200
_TOTAL = re.compile(r"(grand |sub)?total|sum|mean|average", re.IGNORECASE)


class Row(NamedTuple):
    #: Counted from 1, as a spreadsheet shows it.
    line: int
    cells: list[str]
    #: Whether the line starts with "#". It may yet name the columns, as `numpy.savetxt` has it.
    is_comment: bool = False


class Column(NamedTuple):
    #: A regular expression for its heading, less any unit, in lower case with no punctuation.
    names: str
    #: None for text.
    units: Units | None = None
    #: What its numbers can be. These tell a decimal mark from one that parts thousands.
    below: float = math.inf
    whole: bool = False


class Header:
    """Where the known columns stand, and how their cells are written.

    Attributes:
        places: The cells of a row that each known column has. Only text may have several.
        units: The unit that a column's heading names.
    """

    def __init__(self, headings: list[str], columns: Mapping[str, Column], delimiter: str) -> None:
        self.headings, self._columns, self._delimiter = headings, columns, delimiter
        self.places: dict[str, list[int]] = {}
        self.units: dict[str, str] = {}
        self._marks: set[str] = set()
        doubtful = []
        for place, heading in enumerate(headings):
            words = words_of(heading)
            if found := self._match(words):
                self._add(place, *found)
            elif (found := self._match(words[:-1])) and columns[found[0]].units and not found[1]:
                doubtful.append((place, found[0], words[-1]))
        for place, key, unit in doubtful:  # `number` refuses it, by its name
            if key not in self.places:
                self._add(place, key, unit)

    @property
    def unknown(self) -> list[int]:
        """The places of the other columns."""
        known = {place for places in self.places.values() for place in places}
        return [place for place in range(len(self.headings)) if place not in known]

    def require_distinct(self) -> None:
        for key, places in self.places.items():
            if len(places) > 1 and self._columns[key].units:
                both = " and ".join(repr(self.headings[place]) for place in places[:2])
                raise ValueError(f"more than one column is named {key}: {both}; keep one")

    def learn_marks(self, rows: Iterable[Row]) -> None:
        """Notes the decimal mark of each number that only one fits. `number` does so too."""
        for row in rows:
            for key in self.places:
                readings, _ = split_quantity(self.text(row, key))
                if len(readings) == 1 and self._columns[key].units:
                    self._marks.update(readings)

    def text(self, row: Row, key: str) -> str:
        """Empty if the table or the row has no such cell."""
        return cell_at(row, self.places[key][0]) if key in self.places else ""

    def unit(self, row: Row, key: str) -> str:
        """The cell's own, or else its heading's; empty if neither names one."""
        return split_quantity(self.text(row, key))[1] or self.units.get(key, "")

    def number(self, row: Row, key: str, default_unit: str = "") -> float:
        """The cell's value. A ValueError says what the row "has", to follow its place."""
        column, cell = self._columns[key], self.text(row, key)
        (readings, unit), units = split_quantity(cell), column.units or {}
        unit = unit or self.units.get(key) or default_unit
        if len(readings) == 1:
            self._marks.update(readings)
        if not readings:
            raise self._fault(row, key, "which is not a number")
        if unit not in units:
            remedy = f"give it in {unit_names(units)}" if len(units) > 1 else "give it no unit"
            raise self._fault(row, key, f"which is in {unit!r}; {remedy}")
        values = {mark: convert(number, unit, units) for mark, number in readings.items()}
        if column.whole:
            values = {mark: value for mark, value in values.items() if value.is_integer()}
            if not values:
                raise self._fault(row, key, "which is not a whole number")
        values = {m: value for m, value in values.items() if abs(value) < column.below} or values
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        self.learn_marks([row])
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        if (
            "," in cell or self._delimiter == ";"
        ):  # where semicolons part cells, commas mark decimals
            raise self._fault(row, key, "whose mark could be of decimals or thousands; remove it")
        return values["."]

    def _match(self, words: list[str]) -> tuple[str, str] | None:
        heading = "".join(words)
        for key, column in self._columns.items():
            units = "|".join(map(re.escape, column.units or ()))
            if match := re.fullmatch(f"(?:{column.names})(?:in)??(?P<unit>{units})", heading):
                return key, match["unit"]
        return None

    def _add(self, place: int, key: str, unit: str) -> None:
        self.places.setdefault(key, []).append(place)
        self.units[key] = unit

    def _fault(self, row: Row, key: str, reason: str) -> ValueError:
        name = self.headings[self.places[key][0]] if key in self.places else key
        return ValueError(f"has {self.text(row, key)!r:.40} for {name}, {reason}")


class Table(NamedTuple):
    #: None if the rows begin with no line that names the columns.
    header: Header | None
    rows: list[Row]
    #: The titles and comments.
    notes: list[str]
    delimiter: str


def read_table(
    text: str, columns: Mapping[str, Column], suffice: Callable[[Collection[str]], bool]
) -> Table:
    """The rows of a table, with its header if it has one.

    `suffice` says whether some of the columns' keys make a header. A line that stands where a
    header would, and has a cell for each column, is returned as one even if they do not: it must
    be refused, since the columns may be any.
    """
    delimiter, rows = split_table(text)
    lines, width = _lines(text), len(rows[-1].cells) if rows else 0
    heading, header = _find_header(rows, lines, columns, suffice, delimiter)
    notes: list[Row] = []
    body: list[Row] = []
    for row in rows:
        if row.cells == heading.cells:  # it recurs in tables that were joined
            continue
        is_below = header is not None and row.line > heading.line
        if header and is_below and not body and _take_units(row, header, columns):
            continue
        # A first row with a mistyped number must be reported, not passed over as a title.
        least = 0 if is_below and not heading.is_comment else 1 if len(row.cells) == width else 2
        if not row.is_comment and row.line > heading.line and (body or _count(row) >= least):
            body.append(row)
        else:
            notes.append(row)
    if body and not header:
        above = [row for row in notes if row.line < body[0].line]
        header = _strange_header(above, width, columns, delimiter)
    for row in body:
        if header and any(row.cells[len(header.headings) :]):
            raise ValueError(
                f"line {row.line} has more than {len(header.headings)} columns; if its commas are "
                "decimal marks, separate the columns with semicolons"
            )
        if _TOTAL.fullmatch(next(filter(None, row.cells))):
            raise ValueError(f"line {row.line} sums up the other rows; remove it")
    if header:
        header.require_distinct()
        header.learn_marks(body)
    return Table(header, body, [lines[row.line - 1] for row in notes], delimiter)


def split_table(text: str) -> tuple[str, list[Row]]:
    """The delimiter that leaves the most rows of numbers, and the rows that are not blank."""
    lines = [
        (number, line)
        for number, line in enumerate(_lines(text), 1)
        if line and not _MARKDOWN.fullmatch(line)
    ]
    sample = lines[: 5 * _MOST_TITLES]
    delimiter = max(
        DELIMITERS, key=lambda mark: _rows_of_numbers([_typed_row(*line, mark) for line in sample])
    )
    rows = (_typed_row(*line, delimiter) for line in lines)
    return delimiter, [row for row in rows if any(row.cells)]


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells, unquoted and trimmed."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a field longer than the module allows
        cells = [line]
    return [cell.strip() for cell in cells]


def cell_at(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def is_number(cell: str) -> bool:
    """With or without a unit."""
    return bool(split_quantity(cell)[0])


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[°%]", unicodedata.normalize("NFKC", text).lower())


def _lines(text: str) -> list[str]:
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    return unicodedata.normalize("NFKC", text.replace("º", "°")).split("\n")


def _typed_row(number: int, line: str, delimiter: str) -> Row:
    is_comment = bool(_COMMENT.match(line))
    line = line.lstrip("# ") if is_comment else _TRAILING_COMMENT.sub("", line)
    if delimiter == " ":
        line = _BEFORE_UNIT.sub("", " ".join(line.split()))
    return Row(number, [cell.strip("'") for cell in split_line(line, delimiter)], is_comment)


def _rows_of_numbers(rows: list[Row]) -> tuple[int, int]:
    """How many have two numbers or more, and how many have one beside other cells."""
    counts = [_count(row) for row in rows if len(row.cells) > 1 and not row.is_comment]
    return sum(count > 1 for count in counts), sum(count > 0 for count in counts)


def _count(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _find_header(
    rows: list[Row],
    lines: list[str],
    columns: Mapping[str, Column],
    suffice: Callable[[Collection[str]], bool],
    delimiter: str,
) -> tuple[Row, Header | None]:
    """The last above the numbers, and a comment only for want of another."""
    leading = list(
        itertools.takewhile(lambda row: row.is_comment or _count(row) < 2, rows[:_MOST_TITLES])
    )
    for row in sorted(leading, key=lambda row: (row.is_comment, -row.line)):
        # One that is typed above saved numbers may have another delimiter than they have.
        for own in dict.fromkeys(delimiter + DELIMITERS):
            header = Header(_typed_row(0, lines[row.line - 1], own).cells, columns, delimiter)
            if suffice(header.places) and (own == delimiter or not header.unknown):
                return next(first for first in leading if first.cells == row.cells), header
    return Row(0, []), None


def _strange_header(
    above: list[Row], width: int, columns: Mapping[str, Column], delimiter: str
) -> Header | None:
    """Any line with a cell for each column, but for a comment that merely has as many parts."""
    for row in reversed(above[-_MOST_TITLES:]):
        header = Header(row.cells, columns, delimiter)
        is_wordy = delimiter == " " or not all(map(_NAME.fullmatch, row.cells))
        is_prose = row.is_comment and is_wordy and not header.places
        if len(row.cells) == width and sum(map(bool, row.cells)) > 1 and not is_prose:
            return header
    return None


def _take_units(row: Row, header: Header, columns: Mapping[str, Column]) -> bool:
    """Whether the row gives the units of the headings above it, which then have them."""
    cells = {key: header.text(row, key) for key in header.places if columns[key].units}
    units = {key: "".join(words_of(cell)) for key, cell in cells.items() if cell}
    if not units or any(unit not in (columns[key].units or ()) for key, unit in units.items()):
        return False
    header.units |= units
    return True
