"""The whole Band Display: arranges its parts, and passes clicks on."""

from __future__ import annotations

import time
from collections.abc import Callable

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtWidgets import QWidget

from . import band_wording
from .band_model import BandModel, Channel, Emitter
from .band_plots import BandPlots
from .band_table import WIDTH_EM, BandTable
from .band_wheel import BandWheel
from .captions import Header, StatusLine
from .card import Card, cut_bottom, cut_top
from .model import View


class BandPanel(Card):
    """Calls `gather()` before each refresh, and `send(channel)` at a click, on the GUI thread."""

    def __init__(
        self,
        model: BandModel,
        gather: Callable[[], None],
        send: Callable[[Channel], None],
        title: str,
        update_period_s: float,
    ) -> None:
        self._model, self._gather, self._send = model, gather, send
        self._drawn: object = None
        self.plots, self.wheel, self.table = BandPlots(model), BandWheel(model), BandTable(model)
        super().__init__(
            Header(title, lambda view: band_wording.headline(view, model)),
            StatusLine(lambda view: band_wording.status_line(view, model)),
            [self.plots, self.wheel],
            [self.table],
            update_period_s,
        )
        self.setAccessibleName(title or "Band display")
        self.plots.clicked.connect(self.select)
        self.table.chosen.connect(self.select)

    def select(self, emitter: Emitter | None, frequency_hz: float = 0) -> None:
        if channel := self._model.select(emitter, frequency_hz):
            self._send(channel)
            self._redraw(self.view)

    def refresh(self) -> None:
        self._gather()
        view = self._model.state.view(time.monotonic())
        if (view, self._model.window) != (self.view, self._drawn):
            self._redraw(view)

    def sizeHint(self) -> QSize:
        return QSize(1100, 600)

    def _redraw(self, view: View) -> None:
        self._drawn = self._model.window
        self.show_view(view)
        self.table.show_emitters(view.live)
        self.update()

    def _place(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        places: dict[QWidget, QRectF] = {self.plots: body}
        if body.width() > 2.2 * WIDTH_EM * em:
            side = QRectF(body.right() - WIDTH_EM * em, body.top(), WIDTH_EM * em, body.height())
            body.setRight(side.left() - em)
            if side.height() > 20 * em:
                places[self.wheel] = cut_top(side, min(0.35 * side.height(), side.width()))
            places[self.table] = side
        elif body.height() > 28 * em:
            places[self.table] = below = cut_bottom(body, 0.35 * body.height())
            if (spare := below.width() - WIDTH_EM * em) > 10 * em:
                places[self.wheel] = QRectF(below.left(), below.top(), spare, below.height())
                below.setLeft(below.left() + spare)
        return places

    def _rule(self, em: float) -> None:
        self.table.rule(em)
