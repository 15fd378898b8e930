"""gr-doa's two calibration files, which hold phases of opposite signs."""

from __future__ import annotations

import math
import re

from ..calibration import Calibration
from .quantities import parse_number
from .table import Row, split_table

_MEANT_AS_NUMBER = re.compile(r"[+-]?([.,]?\d+([.,]\d.*)?|nan|inf)|#.*|n/?a", re.IGNORECASE)
_ENDS_IN_FRACTION = re.compile(r"(?<![\w.,])\d*[.,]\d+\W?$")
_OTHER_UNITS = re.compile(r"(?<![a-z])(db|deg|degrees?)(?![a-z])|°", re.IGNORECASE)
_EMPTY_COLUMNS = re.compile(r"^[;\t ]+|(?<![,;\t ])[,;\t ]+$", re.MULTILINE)
_LAYOUT = "a gr-doa file has a phase on each line, or a linear gain and then a phase, in radians"


def parse_gr_doa(text: str, name: str) -> Calibration:
    """A receiver phase file has one number a line, and an antenna file two."""
    table = _numbers(text, name)
    for line, (*gain, phase) in table.items():
        if abs(phase) > 2 * math.pi + 1e-3:
            raise ValueError(f"{name}, line {line}: {phase:g} is over a whole turn; {_LAYOUT}")
        if gain and gain[0] <= 0:
            raise ValueError(f"{name}, line {line}: a gain of {gain[0]:g} is impossible; {_LAYOUT}")
    rows = list(table.values())
    if len(rows[0]) == 1:
        # Corrections, arg(x0 conj(xp)), for the channels from 1 on.
        gains_db = [0.0] * (len(rows) + 1)
        phases_deg = [0.0, *(-math.degrees(phase) for (phase,) in rows)]
    else:
        # Errors, with an arbitrary factor in common.
        first_gain, first_phase = rows[0]
        gains_db = [20 * (math.log10(gain) - math.log10(first_gain)) for gain, _ in rows]
        phases_deg = [math.degrees(phase - first_phase) for _, phase in rows]
    try:
        return Calibration(gains_db, [math.remainder(phase, 360) for phase in phases_deg])
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _numbers(text: str, name: str) -> dict[int, list[float]]:
    """Each line's numbers, as many on one as on another. Titles may come before them."""
    table: dict[int, list[float]] = {}
    heading: list[str] = []
    lines = text.split("\n")
    for row in _rows(text):
        cells = [cell for cell in row.cells if cell]
        numbers = [number for number in map(parse_number, cells) if number is not None]
        if row.is_comment:
            continue
        is_data = _starts_data(cells) or _ENDS_IN_FRACTION.search(lines[row.line - 1])
        if not table and not is_data:
            heading = cells
            continue
        width = len(next(iter(table.values()), numbers))
        if not len(cells) == len(numbers) == width <= 2:
            raise ValueError(f"{name}, line {row.line}: cannot read {cells!r:.60}; {_LAYOUT}")
        table[row.line] = numbers
    if not table:
        raise ValueError(f"{name} is neither a JSON calibration nor a list of numbers; {_LAYOUT}")
    is_swapped = len(heading) == width == 2 and "phase" in heading[0].lower()
    lacks_phases = width == 1 and len(heading) in (1, 2) and heading[0].lower().startswith("gain")
    if is_swapped or lacks_phases or _OTHER_UNITS.search(" ".join(heading)):
        raise ValueError(f"{name} is headed {' '.join(heading)!r:.60}, but {_LAYOUT}")
    return table


def _rows(text: str) -> list[Row]:
    """A lone "-0,52" is one number, where a table would have two."""
    text = _EMPTY_COLUMNS.sub("", text)
    (_, rows), lines = split_table(text), text.split("\n")
    data = [row.line for row in rows if not row.is_comment and _starts_data(row.cells)]
    if any(parse_number(lines[line - 1]) is None for line in data):
        return rows
    return [row._replace(cells=[lines[row.line - 1]]) if row.line in data else row for row in rows]


def _starts_data(cells: list[str]) -> bool:
    """A damaged first row must be reported, and not passed over as a title."""
    first, *rest = (cell for cell in cells if cell)
    ends_in_phase = len(rest) == 1 and parse_number(rest[0]) is not None and not rest[0].isdigit()
    return (
        ends_in_phase or parse_number(first) is not None or bool(_MEANT_AS_NUMBER.fullmatch(first))
    )
