"""A stream's frequency, rate and time, from its `rx_*` tags as the DOA Estimator reads them."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pmt

KEYS = ("rx_gap", "rx_rate", "rx_time", "rx_freq")


@dataclass
class Timeline:
    """What holds from sample `start` on. None is unknown."""

    frequency_hz: float | None = None
    rate_hz: float | None = None
    start: int = 0
    #: Exact, since one float cannot count samples since 1970.
    time_s: Fraction | None = None
    #: Samples lost just before `start`: None if there was no gap, 0 if they were not counted.
    lost: int | None = None
    _tagged_hz: float | None = None

    def follow(self, offset: int, tags: Mapping[str, Any]) -> bool:
        """Moves on to a sample with these tags' values. True if it does not continue the last.

        A malformed `rx_gap` counts as 0, and other malformed values are ignored.
        """
        before = self.frequency_hz, self.rate_hz
        self._skip(offset - self.start)
        self.start, self.lost = offset, None
        if "rx_gap" in tags:
            self.lost = round(_positive(tags["rx_gap"]) or 0)
            self._skip(self.lost)
            self.time_s = self.time_s if self.lost else None
        self.rate_hz = _positive(tags.get("rx_rate")) or self.rate_hz
        if (time_s := _time(tags.get("rx_time"))) is not None:
            if self.lost is None and not self._continues(time_s):
                self.lost = 0
            self.time_s = time_s
        if (frequency_hz := _positive(tags.get("rx_freq"))) not in (None, self._tagged_hz):
            self.frequency_hz = self._tagged_hz = frequency_hz
        return self.lost is not None or before != (self.frequency_hz, self.rate_hz)

    def _skip(self, samples: int) -> None:
        if self.time_s is not None and samples:
            self.time_s = self.time_s + samples / Fraction(self.rate_hz) if self.rate_hz else None

    def _continues(self, time_s: Fraction) -> bool:
        if self.time_s is None or self.rate_hz is None:
            return False
        rounding_s = sys.float_info.epsilon * abs(float(time_s))  # of a source that uses one float
        return abs(time_s - self.time_s) <= max(0.5 / self.rate_hz, rounding_s)


def _number(value: Any) -> float | None:
    if value is None or not (pmt.is_uint64(value) or pmt.is_integer(value) or pmt.is_real(value)):
        return None
    number = float(pmt.to_uint64(value)) if pmt.is_uint64(value) else pmt.to_double(value)
    return number if math.isfinite(number) else None


def _positive(value: Any) -> float | None:
    number = _number(value)
    return number if number and number > 0 else None


def _time(value: Any) -> Fraction | None:
    whole_s = _number(value)
    fraction_s: float | None = 0.0
    if value is not None and pmt.is_tuple(value) and pmt.length(value) == 2:
        whole_s, fraction_s = (_number(pmt.tuple_ref(value, index)) for index in (0, 1))
    if whole_s is None or fraction_s is None or abs(whole_s) + abs(fraction_s) >= 2**64:
        return None
    return Fraction(whole_s) + Fraction(fraction_s)
