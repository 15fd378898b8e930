"""Numbers as people write them: with either decimal mark, with thousands parted, with a unit."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

#: The size of each unit, by its name in lower case. "" is the one meant where none is named.
Units = Mapping[str, float]

METRES: Units = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 0.001),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
# No radio is tuned in millihertz, so "m" is mega in either case.
HERTZ: Units = {
    prefix + name: size
    for name in ("hz", "", "s/s", "sps")
    for prefix, size in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
}
DEGREES: Units = {
    **dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), math.degrees(1)),
}

# For each decimal mark, the numbers that can be written with it. India parts thousands in twos.
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<gap>[{other}' _])(\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"([{mark}]\d{least})?|[{mark}]\d+)(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other, least in ((".", ",", "*"), (",", ".", "+"))
}
_QUANTITY = re.compile(r"(.*\d\.?) ?([a-z/°%]*)")
_TYPOGRAPHY = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}\N{MASCULINE ORDINAL INDICATOR}",
    "--'°",
)


@functools.lru_cache(maxsize=1 << 10)  # most cells of a log repeat those above them
def split_quantity(text: str) -> tuple[dict[str, float], str]:
    """The finite number that the text is with each decimal mark that fits it, and its unit.

    "1,250 mm" gives ({".": 1250, ",": 1.25}, "mm"), and what is no number gives ({}, "").
    """
    text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).strip().lstrip("'").lower()
    quantity = _QUANTITY.fullmatch(text)
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if quantity and (match := pattern.fullmatch(quantity[1])):
            number = float(match[0].replace(match["gap"] or " ", "").replace(",", "."))
            if math.isfinite(number):
                readings[mark] = number
    return readings, quantity[2] if quantity and readings else ""


def parse_number(text: str) -> float | None:
    """A number with no unit, or None. A lone point or comma is taken as its decimal mark."""
    readings, unit = split_quantity(text)
    return None if unit else min(readings.values(), key=abs, default=None)


def convert(number: float, unit: str, units: Units) -> float:
    """In decimal, so that 433.92 MHz is the same float as 433.92e6."""
    return number if units[unit] == 1 else float(Decimal(repr(number)) * Decimal(repr(units[unit])))


def unit_names(units: Units) -> str:
    """One name for each unit, for messages."""
    names = {size: name for name, size in reversed(list(units.items())) if name}
    return ", ".join(reversed(names.values()))


def parse_frequency_hz(text: str) -> float:
    """From "433.92e6", "433.92M" or "433.92 MHz", say."""
    return _parse(text, HERTZ, "a frequency, such as 433.92e6, 433.92M or 433.92MHz")


def parse_length_m(text: str) -> float:
    """From "0.2", "20cm" or "8 in", say."""
    return _parse(text, METRES, f"a length, such as 0.2 or 20cm, in {unit_names(METRES)}")


def _parse(text: str, units: Units, wanted: str) -> float:
    readings, unit = split_quantity(text)
    if not readings or unit not in units:
        raise ValueError(f"{text!r:.40} is not {wanted}")
    if "," in text and len(readings) > 1:
        raise ValueError(f"the comma in {text!r} could mark decimals or thousands; leave it out")
    return convert(next(iter(readings.values())), unit, units)
