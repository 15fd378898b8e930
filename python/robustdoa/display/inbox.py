"""Hands messages from a block's thread to the GUI's."""

from __future__ import annotations

import itertools
import threading
from collections import defaultdict, deque
from typing import Any

import pmt

_AZIMUTHS = pmt.intern("azimuths_deg")
_KEPT, _MOST_KINDS = 4, 4


class Inbox:
    """Keeps only the last few messages, unread, so the GUI's work does not grow with their rate.

    They are kept apart by their number of bearings, lest the windows after a pulse push it out.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._kept: dict[int, deque[tuple[int, float, Any]]] = defaultdict(
            lambda: deque(maxlen=_KEPT)
        )

    def put(self, message: Any, arrival_s: float) -> None:
        kind = min(_bearings_in(message), _MOST_KINDS - 1)
        with self._lock:
            self._kept[kind].append((next(self._numbers), arrival_s, message))

    def take(self) -> list[tuple[Any, float]]:
        """The messages kept since the last call and their times, oldest first."""
        with self._lock:
            waiting = sorted(itertools.chain(*self._kept.values()))
            self._kept.clear()
        return [(message, arrival_s) for _, arrival_s, message in waiting]


def _bearings_in(message: Any) -> int:
    try:
        entry = pmt.assq(_AZIMUTHS, message)
        return pmt.length(pmt.cdr(entry)) if pmt.is_pair(entry) else 0
    except (RuntimeError, TypeError, ValueError):  # whoever reads it will say what is wrong
        return 0
