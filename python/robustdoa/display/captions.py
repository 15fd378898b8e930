"""The text around the plots. It is painted, so nothing that it says is taken for markup."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from PyQt5.QtCore import QMarginsF, QPointF, QRectF, Qt
from PyQt5.QtGui import QFont, QFontMetricsF, QPainter

from . import theme, wording
from .canvas import Canvas, fill_pill, text_box, write, write_from
from .model import View
from .wording import Note

#: The least room for one entry of the readout, in `em`.
CARD_WIDTH, CARD_HEIGHT = 12.5, 3.7


class Header(Canvas):
    """The title, and a badge with the state of things."""

    def __init__(self, title: str, headline: Callable[[View], Note]) -> None:
        super().__init__()
        self._title, self._headline = " ".join(title.split()), headline

    def draw(self, painter: QPainter) -> None:
        note, middle = self._headline(self.view), self.height() / 2
        font, colour = theme.font(0.92 * self.em, bold=True), theme.TONES[note.tone]
        badge = text_box(note.text, font, QPointF(0, middle), 0.8 * self.em)
        badge.moveRight(self.width())
        fill_pill(painter, badge, colour, 0.16)
        write(painter, badge, note.text, font, colour)
        font = theme.font(1.25 * self.em, bold=True)
        room = badge.left() - self.em / 2
        title = QFontMetricsF(font).elidedText(self._title, Qt.TextElideMode.ElideRight, room)
        write_from(painter, QPointF(0, middle + 0.45 * self.em), title, font, theme.TEXT)


class Advice(Canvas):
    """A wrapped paragraph for each thing that is amiss."""

    _FLAGS = Qt.TextFlag.TextWordWrap

    def height_for(self, width: float) -> float:
        return max((box.bottom() for _, box in self._boxes(width)), default=0.0)

    def draw(self, painter: QPainter) -> None:
        painter.setFont(self._font())
        for note, box in self._boxes(self.width()):
            painter.fillRect(box, theme.colour(theme.TONES[note.tone], 0.1))
            painter.setPen(theme.colour(theme.TONES[note.tone]))
            painter.drawText(box - self._padding(), self._FLAGS, note.text)

    def _boxes(self, width: float) -> Iterator[tuple[Note, QRectF]]:
        room, padding = QRectF(0, 0, width, 1e4), self._padding()
        for note in wording.advice(self.view):
            room.moveTop(room.top() + 0.3 * self.em)
            text = QFontMetricsF(self._font()).boundingRect(room - padding, self._FLAGS, note.text)
            box = QRectF(0, room.top(), width, (text + padding).height())
            yield note, box
            room.moveTop(box.bottom())

    def _font(self) -> QFont:
        return theme.font(0.95 * self.em)

    def _padding(self) -> QMarginsF:
        return QMarginsF(0.7 * self.em, 0.35 * self.em, 0.7 * self.em, 0.35 * self.em)


class StatusLine(Canvas):
    def __init__(self, notes: Callable[[View], list[Note]]) -> None:
        super().__init__()
        self._notes = notes

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(0, 0, self.width(), 1, theme.colour(theme.GRID))
        start = QPointF(0, self.height() - 0.35 * self.em)
        notes = self._notes(self.view)
        _write_notes(painter, start, self.width(), notes, theme.font(0.95 * self.em))


class _Card(NamedTuple):
    colour: str
    figure: str
    error_bar: str
    notes: Sequence[Note]
    current: bool


class Readout(Canvas):
    """Each bearing in figures, in an order that holds still, for as many as there is room."""

    def draw(self, painter: QPainter) -> None:
        em, cards = self.em, list(self._cards())
        columns = max(1, int(self.width() / (CARD_WIDTH * em)))
        places = columns * max(1, int(self.height() / (CARD_HEIGHT * em) + 0.1))
        width = self.width() / columns
        for place, card in enumerate(cards[:places]):
            painter.setOpacity(1 if card.current else 0.55)
            row, column = divmod(place, columns)
            box = QRectF(column * width, row * CARD_HEIGHT * em, width - em / 2, 3.1 * em)
            self._draw_card(painter, box, card)
        if len(cards) > places:
            more, font = f"+{len(cards) - places}", theme.font(0.85 * em, bold=True)
            box = text_box(more, font)
            box.moveRight(self.width())
            write(painter, box, more, font, theme.MUTED)

    def _cards(self) -> Iterator[_Card]:
        view = self.view
        for mark in sorted(view.marks, key=lambda mark: mark.colour):
            figure = wording.angle(view, mark.azimuth_deg, 0 if mark.guess else 1)
            notes = wording.details(view, mark)
            yield _Card(
                theme.colour_of(mark), figure, wording.error_bar(mark), notes, view.is_current(mark)
            )
        if (azimuth_deg := view.frame.impulse_azimuth_deg) is not None:
            yield _Card(
                theme.IMPULSES, wording.angle(view, azimuth_deg), "", [Note("Impulses")], view.live
            )
        elif not view.marks:
            yield _Card(theme.FAINT, "\N{EM DASH}", "", [Note("No bearing", "quiet")], view.live)

    def _draw_card(self, painter: QPainter, box: QRectF, card: _Card) -> None:
        em = self.em
        fill_pill(painter, QRectF(box.left(), box.top(), em / 4, box.height()), card.colour)
        start = box.topLeft() + QPointF(0.85 * em, 1.55 * em)
        end = write_from(painter, start, card.figure, theme.font(1.7 * em, bold=True), card.colour)
        beside = QPointF(end + 0.4 * em, start.y())
        write_from(painter, beside, card.error_bar, theme.font(0.95 * em), theme.MUTED)
        below = start + QPointF(0, 1.3 * em)
        _write_notes(painter, below, box.right(), card.notes, theme.font(0.85 * em))


def _write_notes(
    painter: QPainter, start: QPointF, right: float, notes: Sequence[Note], font: QFont
) -> None:
    """In a row, for as many as fit whole."""
    x = start.x()
    for index, note in enumerate(notes):
        gap = "  ·  " if index else ""
        if index and x + text_box(gap + note.text, font).width() > right:
            return
        x = write_from(painter, QPointF(x, start.y()), gap, font, theme.FAINT)
        x = write_from(painter, QPointF(x, start.y()), note.text, font, theme.TONES[note.tone])
