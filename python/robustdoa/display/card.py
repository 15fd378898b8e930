"""What the displays share: a title, advice and a status line round a body, and a timer."""

from __future__ import annotations

import math
from collections.abc import Sequence

from PyQt5.QtCore import QRectF, Qt, QTimer
from PyQt5.QtGui import QPainter, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QSizePolicy, QWidget

from . import theme, wording
from .canvas import Canvas
from .captions import Advice, Header, StatusLine
from .model import View


class Card(QWidget):
    """Calls `refresh` on a timer, and `_place` and `_rule` whenever the room changes."""

    def __init__(
        self,
        header: Header,
        status_line: StatusLine,
        canvases: Sequence[Canvas],
        others: Sequence[QWidget],
        update_period_s: float,
    ) -> None:
        super().__init__()
        self.header, self.advice, self.status_line = header, Advice(), status_line
        self._canvases = (header, self.advice, *canvases, status_line)
        self._parts = (*self._canvases, *others)
        for part in self._parts:
            part.setParent(self)
        # A window's style sheet would otherwise paint each part's background over the panel's.
        self.setStyleSheet("QWidget { background: transparent; border: none; }")
        self.setMinimumSize(240, 240)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)  # a coarse one may fire early
        self._timer.timeout.connect(self.refresh)
        self._timer.start(math.ceil(1000 * update_period_s))

    @property
    def view(self) -> View:
        """What is on show."""
        return self.header.view

    def refresh(self) -> None:
        raise NotImplementedError

    def show_view(self, view: View) -> None:
        last = self.view
        for canvas in self._canvases:
            canvas.show_view(view)
        if view.scale != last.scale or wording.advice(view) != wording.advice(last):
            self._arrange()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.pen(theme.GRID))
            painter.setBrush(theme.colour(theme.PANEL))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 8, 8)

    def _place(self, body: QRectF, em: float) -> dict[QWidget, QRectF]:
        """Where in `body` each part goes. Those left out are hidden."""
        raise NotImplementedError

    def _rule(self, em: float) -> None:
        """Fits the parts that are no canvases to their new sizes."""
        raise NotImplementedError

    def _arrange(self) -> None:
        em = min(max(7 + math.sqrt(self.width() * self.height()) / 95, 10), 26)
        for canvas in self._canvases:
            canvas.em = em
        body = QRectF(self.rect()).adjusted(em, 0.7 * em, -em, -0.7 * em)
        places: dict[QWidget, QRectF] = {
            self.header: cut_top(body, 2 * em),
            self.status_line: cut_bottom(body, 1.9 * em),
        }
        if height := self.advice.height_for(body.width()):
            places[self.advice] = cut_top(body, min(height + 1, body.height() - 6 * em))
        body.adjust(0, 0.3 * em, 0, -0.5 * em)
        places |= self._place(body, em)
        for part in self._parts:
            part.setVisible(part in places)
            if part in places:
                part.setGeometry(places[part].toRect())
        self._rule(em)


def cut_top(room: QRectF, height: float) -> QRectF:
    """Takes a strip from `room`, which shrinks."""
    strip = QRectF(room.left(), room.top(), room.width(), height)
    room.setTop(strip.bottom())
    return strip


def cut_bottom(room: QRectF, height: float) -> QRectF:
    room.setBottom(room.bottom() - height)
    return QRectF(room.left(), room.bottom(), room.width(), height)
