"""The whole Bearing Display: arranges its parts to suit its shape, and refreshes them."""

from __future__ import annotations

import time
from collections.abc import Callable

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtWidgets import QWidget

from . import wording
from .captions import CARD_HEIGHT, CARD_WIDTH, Header, Readout, StatusLine
from .card import Card, cut_bottom, cut_top
from .dial import Dial
from .history import History
from .model import Model


class Panel(Card):
    """Calls `gather(now_s)` to bring `model` up to date before each refresh, on the GUI thread."""

    def __init__(
        self,
        model: Model,
        gather: Callable[[float], None],
        title: str,
        update_period_s: float,
    ) -> None:
        self._model, self._gather = model, gather
        self.dial, self.readout, self.history = Dial(), Readout(), History(model.history_s)
        captions = Header(title, wording.headline), StatusLine(wording.status_line)
        super().__init__(*captions, [self.dial, self.readout], [self.history], update_period_s)
        self.setAccessibleName(title or "Bearing display")

    def refresh(self) -> None:
        now_s = time.monotonic()
        self._gather(now_s)
        self.show_view(self._model.view(now_s))
        if self.history.isVisible():
            self.history.show_trails(self._model.trails, self.view.scale, now_s)

    def sizeHint(self) -> QSize:
        return QSize(820, 460)

    def _place(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        wide = body.width() > 1.35 * body.height() and body.width() > 30 * em
        return self._side_by_side(body, em) if wide else self._stacked(body, em)

    def _rule(self, em: float) -> None:
        self.history.rule(em)

    def _side_by_side(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        half_disc = self.view.scale.width_deg <= 180
        width = min(body.height() * (2 if half_disc else 1) + 3 * em, 0.56 * body.width())
        places: dict[QWidget, QRectF] = {self.dial: QRectF(body)}
        places[self.dial].setWidth(width)
        body.adjust(width + em, 0.6 * em, 0, 0)
        enough_columns = 2 if body.height() < 22 * em else 4
        rows = 1 if body.width() >= enough_columns * CARD_WIDTH * em else 2
        if body.height() < (rows * CARD_HEIGHT + 7) * em:
            return places | {self.readout: body}
        return places | {self.readout: cut_top(body, rows * CARD_HEIGHT * em), self.history: body}

    def _stacked(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        places: dict[QWidget, QRectF] = {}
        if body.height() > 30 * em:
            dial_height = body.width() * (0.6 if self.view.scale.width_deg <= 180 else 1)
            spare = body.height() - dial_height - CARD_HEIGHT * em
            places[self.history] = cut_bottom(body, max(0.26 * body.height(), spare))
        if body.height() > 20 * em:
            places[self.readout] = cut_bottom(body, CARD_HEIGHT * em)
            cut_bottom(body, em / 2)
        return places | {self.dial: body}
