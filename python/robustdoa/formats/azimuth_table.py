"""A table of when the transmitter was at each azimuth."""

from __future__ import annotations

import re
from collections.abc import Collection
from datetime import datetime

import numpy as np

from ..arguments import FileName
from ..learning.tracks import Schedule
from ..message_fields import is_date
from .gain_table import AZIMUTH
from .quantities import Units
from .table import Column, Header, Row, read_table
from .text import read_text

_SECONDS: Units = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "utc"), 1.0),
    **dict.fromkeys(("ms", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
}
_COLUMNS = {
    "time": Column(
        "times?|t|timestamp|elapsed|date|datetime|(?:start|from|begin)(?:time)?", _SECONDS
    ),
    "end": Column("(?:end|stop|until|to)(?:time)?", _SECONDS),
    "azimuth": AZIMUTH,
}
_DAY = r"\d{4}-\d\d-\d\d"


def read_schedule(path: FileName, start_s: float) -> Schedule:
    """Times that are not dates count from `start_s`."""
    text = read_text(path)
    try:
        header, rows, _, _ = read_table(_in_seconds(text), _COLUMNS, _suffice)
        if header is None or not _suffice(header.places) or len(rows) < 2:
            raise ValueError(
                "it needs two rows or more, under a header that names the columns time and "
                "azimuth, or start, end and azimuth"
            )
        table = np.array(sorted(_read_row(header, row, start_s) for row in rows))
        times_s, ends_s, azimuths_deg = table.T
        if not np.all((np.diff(times_s) > 0) & (times_s[1:] >= ends_s[:-1])):
            raise ValueError("two of its rows overlap in time")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return Schedule(times_s, azimuths_deg, ends_s if "end" in header.places else None)


def _suffice(keys: Collection[str]) -> bool:
    return "time" in keys and "azimuth" in keys


def _read_row(header: Header, row: Row, start_s: float) -> tuple[float, float, float]:
    try:
        keys = ("time", "end" if "end" in header.places else "time")
        first_s, last_s = (
            t if is_date(t) else start_s + t for t in (_time_s(header, row, key) for key in keys)
        )
        if last_s < first_s:
            raise ValueError("ends before it starts")
        return first_s, last_s, header.number(row, "azimuth")
    except ValueError as error:
        raise ValueError(f"line {row.line} {error}") from None


def _time_s(header: Header, row: Row, key: str) -> float:
    if re.match(_DAY, cell := header.text(row, key)):
        raise ValueError(f"has {cell!r:.40}; give a date its time zone, as Z for UTC or +02:00")
    return header.number(row, key)


def _in_seconds(text: str) -> str:
    """Turns dates and a stopwatch's times into numbers, by which a table is told from its title."""
    marks = ".," if re.search(r"\d[;\t]", text) else "."
    is_utc = bool(re.search(r"(?<![a-z])utc\b", text, re.IGNORECASE))
    pattern = (
        rf"(?:({_DAY})[T ])?(\d+(?::\d\d){{1,2}})(?:[{marks}](\d+))?"
        r"(?(1)(?: ?(Z|UTC|[+-]\d\d:?\d\d))?)"
    )

    def number(match: re.Match[str]) -> str:
        day, clock, fraction, zone = match.groups("")
        parts = [*clock.split(":"), "0"][:3] if day else clock.split(":")
        whole_s = sum(int(part) * 60**place for place, part in enumerate(reversed(parts)))
        if day:
            zone = "Z" if zone == "UTC" or (is_utc and not zone) else zone
            try:
                whole_s += round(datetime.strptime(day + zone, "%Y-%m-%d%z").timestamp())
            except ValueError:
                return match[0]
        return f"{whole_s}{fraction}e-{len(fraction)}s"  # it suits either decimal mark

    return re.sub(pattern, number, text)
