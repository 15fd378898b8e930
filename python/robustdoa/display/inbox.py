"""Hands messages from a block's thread to the GUI's."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from typing import Any

import pmt

_AZIMUTHS = pmt.intern("azimuths_deg")
_KEPT = 4


class Inbox:
    """Keeps only the last few messages, unread, so the GUI's work does not grow with their rate.

    Those with a bearing are kept apart, lest the empty windows after a short burst push it out.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._with_bearings: deque[tuple[int, float, Any]] = deque(maxlen=_KEPT)
        self._others: deque[tuple[int, float, Any]] = deque(maxlen=_KEPT)

    def put(self, message: Any, arrival_s: float) -> None:
        kept = self._with_bearings if _has_bearing(message) else self._others
        with self._lock:
            kept.append((next(self._numbers), arrival_s, message))

    def take(self) -> list[tuple[Any, float]]:
        """The messages kept since the last call and their times, oldest first."""
        with self._lock:
            waiting = sorted([*self._with_bearings, *self._others])
            self._with_bearings.clear()
            self._others.clear()
        return [(message, arrival_s) for _, arrival_s, message in waiting]


def _has_bearing(message: Any) -> bool:
    try:
        entry = pmt.assq(_AZIMUTHS, message)
        return pmt.is_pair(entry) and pmt.length(pmt.cdr(entry)) > 0
    except (RuntimeError, TypeError, ValueError):  # whoever reads it will say what is wrong
        return False
