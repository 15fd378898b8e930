"""Checks of arguments, with messages that name the argument and the value."""

import math
import numbers
import os
from collections.abc import Collection
from typing import Any

FileName = str | os.PathLike[str]


def is_real(value: Any) -> bool:
    """True and False are no numbers here."""
    # The abstract class is slow to ask, so the common types come first.
    return isinstance(value, (float, int, numbers.Real)) and not isinstance(value, bool)


def whole_number(name: str, value: Any) -> int:
    """`value` as an int. Whole floats pass, since Companion's sliders and `1e3` give them."""
    if not is_real(value):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (-(2**31) < float(value) < 2**31 and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number below 2^31, not {value!r}")
    return int(float(value))


def finite_number(name: str, value: Any) -> float:
    """`value` as a float, neither NaN nor infinite."""
    if not is_real(value):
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


def number_between(name: str, value: Any, lowest: float, highest: float) -> float:
    """`value` as a float from `lowest` to `highest`."""
    if not lowest <= finite_number(name, value) <= highest:
        raise ValueError(f"{name} must be from {lowest:g} to {highest:g}, not {value}")
    return float(value)


def whole_between(name: str, value: Any, lowest: int, highest: int) -> int:
    """`value` as an int from `lowest` to `highest`."""
    if not lowest <= (number := whole_number(name, value)) <= highest:
        raise ValueError(f"{name} must be from {lowest} to {highest}, not {number}")
    return number


def require_seed(seed: Any) -> int:
    """`seed` as an int of any size that is not negative."""
    if not (isinstance(seed, numbers.Integral) and int(seed) > 0):
        seed = whole_number("seed", seed)
    if seed < 0:
        raise ValueError(f"seed must not be negative, not {seed}")
    return int(seed)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value
