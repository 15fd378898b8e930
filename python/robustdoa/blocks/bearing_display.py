"""The QT GUI Bearing Display block."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import messages
from ..arguments import finite_number, number_between, positive_number
from ..display.inbox import Inbox
from ..display.model import Model
from ..display.panel import Panel
from ..display.screen import require_gui_thread
from ..readings import MAX_SOURCES
from ._message_block import MessageBlock

# More than a radio and a blanker send between the two slowest repaints.
_STATUSES_KEPT = 64


class bearing_display(MessageBlock):
    """Shows the `doa` messages on its port "doa". Add its `widget` to a Qt layout, or show it.

    Its port "status" takes the messages of a radio's and a blanker's ports of that name.

    Args:
        title: Stands above the dial.
        history_s: How far back the plot against time reaches, from 1 s to a day.
        north_up: Whether to show true bearings once messages carry a heading.
        truth_deg: Known azimuths, to mark and to score the bearings against.
        update_period_s: The time between repaints, whatever the rate of the messages.
        silence_s: How long without a message before the display says so.
    """

    def __init__(
        self,
        title: str = "Bearing",
        *,
        history_s: float = 30.0,
        north_up: bool = True,
        truth_deg: float | Sequence[float] = (),
        update_period_s: float = 0.1,
        silence_s: float = 3.0,
    ) -> None:
        if not isinstance(title, str):
            raise TypeError(f"title must be a string, not {title!r}")
        history_s = number_between("history_s", history_s, 1, 86400)
        update_period_s = number_between("update_period_s", update_period_s, 0.02, 10)
        model = Model(history_s, positive_number("silence_s", silence_s), bool(north_up))
        truth = _azimuths(truth_deg)
        require_gui_thread("Bearing Display")
        super().__init__("bearing_display")
        self._model, self._inbox, self._truth_deg = model, Inbox(), truth
        self._statuses: deque[tuple[Any, float]] = deque(maxlen=_STATUSES_KEPT)
        self.widget = Panel(model, self._gather, title, update_period_s)
        self.listen("doa", self._receive)
        self.listen("status", self._receive_status)

    def set_truth_deg(self, truth_deg: float | Sequence[float]) -> None:
        """May be called from any thread."""
        self._truth_deg = _azimuths(truth_deg)

    def _receive(self, message: Any) -> None:
        """Runs on the block's thread, so it touches no widget."""
        self._inbox.put(message, time.monotonic())

    def _receive_status(self, message: Any) -> None:
        self._statuses.append((message, time.monotonic()))

    def _gather(self, now_s: float) -> None:
        """Runs on the GUI thread."""
        self._model.set_truth_deg(self._truth_deg, now_s)
        statuses = [self._statuses.popleft() for _ in range(len(self._statuses))]
        for port, take, waiting in (
            ("status", self._model.take_status, statuses),
            ("doa", self._model.take, self._inbox.take()),
        ):
            for message, arrival_s in waiting:
                try:
                    take(messages.to_dict(message), arrival_s)
                except Exception as error:  # PyQt would abort the program for one that escaped
                    self.warn(f"ignored a message on port {port}", error)


def _azimuths(truth_deg: Any) -> tuple[float, ...]:
    values = truth_deg if np.ndim(truth_deg) else [truth_deg]
    if len(values) > MAX_SOURCES:
        raise ValueError(f"truth_deg may have {MAX_SOURCES} azimuths, not {len(values)}")
    return tuple(finite_number("truth_deg", value) % 360 for value in values)
