"""The QT GUI Band Display block."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import pmt

from .. import messages
from ..arguments import number_between, positive_number
from ..display.band_model import BandModel, Channel
from ..display.band_panel import BandPanel
from ..display.screen import require_gui_thread
from ._message_block import MessageBlock

# What a scanner sends in seven seconds. Only a recording played flat out can send more between
# two repaints, and the waterfall then has gaps.
_MESSAGES_KEPT = 64


class band_display(MessageBlock):
    """Shows a Band Scanner's messages on its port "signals". Add its `widget` to a Qt layout.

    A click sends `frequency_hz` and `bandwidth_hz` on the port "command", for a Channel Selector.
    The port "status" takes a radio's messages.

    Args:
        title: Stands above the spectrum.
        history_s: How much of the stream the waterfall holds, from 1 s to a day.
        update_period_s: The time between repaints, whatever the rate of the messages.
        silence_s: How long without a message before the display says so.
    """

    def __init__(
        self,
        title: str = "Band",
        *,
        history_s: float = 10.0,
        update_period_s: float = 0.1,
        silence_s: float = 3.0,
    ) -> None:
        if not isinstance(title, str):
            raise TypeError(f"title must be a string, not {title!r}")
        history_s = number_between("history_s", history_s, 1, 86400)
        update_period_s = number_between("update_period_s", update_period_s, 0.02, 10)
        self.model = BandModel(history_s, positive_number("silence_s", silence_s))
        require_gui_thread("Band Display")
        super().__init__("band_display")
        self._waiting: dict[str, deque[tuple[Any, float]]] = {}
        self.widget = BandPanel(self.model, self._gather, self._send, title, update_period_s)
        self.message_port_register_out(pmt.intern("command"))
        for port in ("status", "signals"):
            self._keep(port)

    def _keep(self, port: str) -> None:
        """The handler runs on the block's thread, so it touches no widget."""
        kept = self._waiting[port] = deque(maxlen=_MESSAGES_KEPT)
        self.listen(port, lambda message: kept.append((message, time.monotonic())))

    def _gather(self) -> None:
        for port, take in (("status", self.model.take_status), ("signals", self.model.take)):
            for _ in range(len(self._waiting[port])):
                message, arrival_s = self._waiting[port].popleft()
                try:
                    take(messages.to_dict(message), arrival_s)
                except Exception as error:  # PyQt would abort the program for one that escaped
                    self.warn(f"ignored a message on port {port}", error)

    def _send(self, channel: Channel) -> None:
        self.message_port_pub(pmt.intern("command"), messages.to_pmt(channel._asdict()))
