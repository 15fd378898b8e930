"""The table of signals."""

from __future__ import annotations

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent, QMouseEvent
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ..bearing_colours import hues
from . import band_wording, theme
from .band_model import BandModel, Emitter

_WIDTHS_EM = (5.9, 4.9, 4.9, 3.5, 4.1, 3.9)
#: The room that it needs.
WIDTH_EM = sum(_WIDTHS_EM) + 0.6
_AZIMUTH = band_wording.COLUMNS.index("Azimuth")
_STEPS: dict[int, int] = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}
_STYLE_SHEET = f"""
QTableWidget {{ background: transparent; border: none; outline: none; }}
QHeaderView {{ background: transparent; }}
QHeaderView::section {{
    background: transparent; color: {theme.MUTED}; padding: 2px 3px;
    border: none; border-bottom: 1px solid {theme.GRID};
}}
QScrollBar:vertical {{ background: transparent; width: 6px; }}
QScrollBar::handle:vertical {{ background: {theme.GRID}; border-radius: 3px; min-height: 20px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
"""


class BandTable(QTableWidget):
    """A press on a row, or an arrow key, chooses a signal. Rows come and go, so Qt selects none."""

    chosen = pyqtSignal(object)

    def __init__(self, model: BandModel) -> None:
        super().__init__(0, len(band_wording.COLUMNS))
        self._model = model
        self._shown: list[Emitter] = []
        self._is_live = True
        self.verticalScrollBar().valueChanged.connect(self._fill)
        self.setHorizontalHeaderLabels(band_wording.COLUMNS)
        self.setAccessibleName("Signals")
        self.setStyleSheet(_STYLE_SHEET)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
        header.setSectionsClickable(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setMinimumSectionSize(1)

    def rule(self, em: float) -> None:
        for widget in (self, self.horizontalHeader()):
            widget.setFont(theme.font(0.88 * em))
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(round(1.42 * em))
        for column, width_em in enumerate(_WIDTHS_EM):
            self.setColumnWidth(column, int(width_em * self.width() / WIDTH_EM))
        self._fill()

    def show_emitters(self, is_live: bool) -> None:
        self._shown, self._is_live = self._model.emitters, is_live
        self.setRowCount(len(self._shown))
        self._fill()

    def _fill(self) -> None:
        """The rows in sight alone, since there may be hundreds."""
        model, first = self._model, max(self.rowAt(0), 0)
        stop = first + self.height() // self.verticalHeader().defaultSectionSize() + 1
        sector = model.window.band.sector if model.window else None
        for row, emitter in enumerate(self._shown[first:stop], first):
            hue = hues(emitter.last.azimuth_deg, sector)
            is_on = not emitter.age_s or emitter.kind != "steady"
            opacity = 1 if self._is_live and is_on else 0.5
            shade = theme.colour(theme.GRID, float(emitter.signal_id == model.selected_id))
            for column, text in enumerate(band_wording.row(emitter)):
                colour = {0: theme.TEXT, _AZIMUTH: theme.named(hue)}.get(column, theme.MUTED)
                item = self.item(row, column) or self._new_item(row, column)
                item.setText(text)
                item.setForeground(theme.colour(colour, opacity))
                item.setBackground(shade)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (row := self.rowAt(event.y())) >= 0:
            self.chosen.emit(self._shown[row])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not (event.key() in _STEPS and self._shown):
            super().keyPressEvent(event)
            return
        ids, selected_id = [one.signal_id for one in self._shown], self._model.selected_id
        row = ids.index(selected_id) + _STEPS[event.key()] if selected_id in ids else 0
        row = min(max(row, 0), len(ids) - 1)
        self.scrollTo(self.model().index(row, 0))
        self.chosen.emit(self._shown[row])

    def _new_item(self, row: int, column: int) -> QTableWidgetItem:
        item = QTableWidgetItem()
        item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setItem(row, column, item)
        return item
