"""The whole display: arranges its parts to suit its shape, and refreshes them on a timer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from PyQt5.QtCore import QRectF, QSize, Qt, QTimer
from PyQt5.QtGui import QPainter, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QSizePolicy, QWidget

from . import theme, wording
from .captions import CARD_HEIGHT, CARD_WIDTH, Advice, Header, Readout, StatusLine
from .dial import Dial
from .history import History
from .model import Model, View


class Panel(QWidget):
    """Calls `gather(now_s)` to bring `model` up to date before each refresh, on the GUI thread."""

    def __init__(
        self,
        model: Model,
        gather: Callable[[float], None],
        title: str,
        update_period_s: float,
    ) -> None:
        super().__init__()
        self._model, self._gather = model, gather
        self.header, self.advice, self.dial = Header(title), Advice(), Dial()
        self.readout, self.status_line = Readout(), StatusLine()
        self.history = History(model.history_s)
        self._canvases = (self.header, self.advice, self.dial, self.readout, self.status_line)
        for part in (*self._canvases, self.history):
            part.setParent(self)
        # A window's style sheet would otherwise paint each part's background over the panel's.
        self.setStyleSheet("QWidget { background: transparent; border: none; }")
        self.setAccessibleName(title or "Bearing display")
        self.setMinimumSize(240, 240)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)  # a coarse one may fire early
        self._timer.timeout.connect(self.refresh)
        self._timer.start(math.ceil(1000 * update_period_s))

    @property
    def view(self) -> View:
        """What is on show."""
        return self.dial.view

    def refresh(self) -> None:
        now_s = time.monotonic()
        self._gather(now_s)
        view, last = self._model.view(now_s), self.view
        for canvas in self._canvases:
            canvas.show_view(view)
        if view.scale != last.scale or wording.advice(view) != wording.advice(last):
            self._arrange()
        if self.history.isVisible():
            self.history.show_trails(self._model.trails, view.scale, now_s)

    def sizeHint(self) -> QSize:
        return QSize(820, 460)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.pen(theme.GRID))
            painter.setBrush(theme.colour(theme.PANEL))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 8, 8)

    def _arrange(self) -> None:
        em = min(max(7 + math.sqrt(self.width() * self.height()) / 95, 10), 26)
        for canvas in self._canvases:
            canvas.em = em
        body = QRectF(self.rect()).adjusted(em, 0.7 * em, -em, -0.7 * em)
        places: dict[QWidget, QRectF] = {
            self.header: _cut_top(body, 2 * em),
            self.status_line: _cut_bottom(body, 1.9 * em),
        }
        if height := self.advice.height_for(body.width()):
            places[self.advice] = _cut_top(body, min(height + 1, body.height() - 6 * em))
        body.adjust(0, 0.3 * em, 0, -0.5 * em)
        wide = body.width() > 1.35 * body.height() and body.width() > 30 * em
        places |= self._side_by_side(body, em) if wide else self._stacked(body, em)
        for part in (*self._canvases, self.history):
            part.setVisible(part in places)
            if part in places:
                part.setGeometry(places[part].toRect())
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
        return places | {self.readout: _cut_top(body, rows * CARD_HEIGHT * em), self.history: body}

    def _stacked(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        places: dict[QWidget, QRectF] = {}
        if body.height() > 30 * em:
            dial_height = body.width() * (0.6 if self.view.scale.width_deg <= 180 else 1)
            spare = body.height() - dial_height - CARD_HEIGHT * em
            places[self.history] = _cut_bottom(body, max(0.26 * body.height(), spare))
        if body.height() > 20 * em:
            places[self.readout] = _cut_bottom(body, CARD_HEIGHT * em)
            _cut_bottom(body, em / 2)
        return places | {self.dial: body}


def _cut_top(room: QRectF, height: float) -> QRectF:
    """Takes a strip from `room`, which shrinks."""
    strip = QRectF(room.left(), room.top(), room.width(), height)
    room.setTop(strip.bottom())
    return strip


def _cut_bottom(room: QRectF, height: float) -> QRectF:
    room.setBottom(room.bottom() - height)
    return QRectF(room.left(), room.bottom(), room.width(), height)
