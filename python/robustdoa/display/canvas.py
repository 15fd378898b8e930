"""What the painted widgets share."""

from __future__ import annotations

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QFont, QFontMetricsF, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from . import theme
from .frame import Frame
from .model import View


class Canvas(QWidget):
    """Draws a `View`, with sizes that follow `em`, the height of ordinary text in pixels."""

    def __init__(self) -> None:
        super().__init__()
        self.view = View(Frame(), waiting=True)
        self.em = 13.0

    def show_view(self, view: View) -> None:
        if view != self.view:
            self.view = view
            self.update()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter)


def text_box(text: str, font: QFont, centre: QPointF | None = None, padding: float = 0) -> QRectF:
    """The room that `text` takes, with `padding` at each side and less above and below."""
    metrics = QFontMetricsF(font)
    width, height = metrics.horizontalAdvance(text), metrics.height()
    box = QRectF(0, 0, width + 2 * padding, height + 2 * padding / 3)
    if centre is not None:
        box.moveCenter(centre)
    return box


def write(painter: QPainter, box: QRectF, text: str, font: QFont, colour: str) -> None:
    painter.setFont(font)
    painter.setPen(theme.colour(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)


def write_from(painter: QPainter, baseline: QPointF, text: str, font: QFont, colour: str) -> float:
    """Returns the x at which the text ends."""
    painter.setFont(font)
    painter.setPen(theme.colour(colour))
    painter.drawText(baseline, text)
    return baseline.x() + text_box(text, font).width()


def fill_pill(painter: QPainter, box: QRectF, colour: str, opacity: float = 1.0) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.colour(colour, opacity))
    radius = min(box.width(), box.height()) / 2
    painter.drawRoundedRect(box, radius, radius)
