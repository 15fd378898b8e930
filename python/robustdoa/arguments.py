"""Checks of arguments, with messages that name the argument and the value."""

import math
import numbers
from typing import Any


def whole_number(name: str, value: Any) -> int:
    """`value` as an int. Whole floats pass, since Companion's sliders and `1e3` give them."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (-(2**31) < float(value) < 2**31 and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number below 2^31, not {value!r}")
    return int(float(value))


def finite_number(name: str, value: Any) -> float:
    """`value` as a float, neither NaN nor infinite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    number = finite_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return number
