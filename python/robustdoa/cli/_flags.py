"""The types of flags that take a unit."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from ..formats.quantities import parse_frequency_hz, parse_length_m


def _flag_type(parse: Callable[[str], float]) -> Callable[[str], float]:
    def parse_flag(text: str) -> float:
        try:
            return parse(text)
        except ValueError as error:  # argparse would put its own words in place of these
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse_flag


hertz, metres = _flag_type(parse_frequency_hz), _flag_type(parse_length_m)
