"""Colours, type and pens. The palette is light on dark, whatever the desktop's."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor, QFont, QPen
from PyQt5.QtWidgets import QMessageBox, QWidget

from .frame import Mark

WINDOW, PANEL, FACE, GRID = "#0a0e15", "#121926", "#0b111b", "#2a374b"
TEXT, MUTED, FAINT = "#e9eff7", "#97a6ba", "#62728a"
SPECTRUM, IMPULSES, TRUTH = "#4c8dff", "#ff5d5d", "#ffffff"
#: One for each of `colours.COLOURS`. Red is kept for impulses and faults.
SOURCES = ("#3ddbf0", "#ffc145", "#c79bff", "#7ee787", "#ff8fc7", "#f4f08a", "#9db7ff")
TONES = {"good": "#5fe0a0", "plain": TEXT, "quiet": MUTED, "warning": "#ffb454", "fault": "#ff7070"}

_STYLE_SHEET = f"""
QWidget {{ background: {WINDOW}; color: {TEXT}; }}
QToolBar {{ border: none; }}
QLabel {{ padding-left: 10px; }}
QAbstractSpinBox, QLineEdit {{
    background: {PANEL}; border: 1px solid {GRID}; border-radius: 4px; padding: 3px 6px;
}}
QAbstractSpinBox {{ min-width: 52px; max-width: 52px; }}
QAbstractSpinBox::up-button, QAbstractSpinBox::down-button {{ width: 0; border: none; }}
QComboBox {{ background: {PANEL}; padding: 3px 6px; }}
QSlider::groove:horizontal {{ height: 4px; background: {GRID}; border-radius: 2px; }}
QSlider::sub-page:horizontal {{ background: {SPECTRUM}; border-radius: 2px; }}
QSlider::handle:horizontal {{
    background: {TEXT}; width: 14px; margin: -5px 0; border-radius: 7px;
}}
"""


def colour(name: str, opacity: float = 1.0) -> QColor:
    made = QColor(name)
    made.setAlphaF(opacity)
    return made


def named(rgb: Iterable[int]) -> str:
    return f"#{bytes(rgb).hex()}"


def colour_of(mark: Mark) -> str:
    return MUTED if mark.guess or mark.suspect else SOURCES[mark.colour]


def pen(
    name: str, width: float = 1.0, opacity: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine
) -> QPen:
    return QPen(
        colour(name, opacity), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    )


def font(pixels: float, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(max(1, round(pixels)))
    made.setBold(bold)
    return made


def dress_window(window: QWidget, width: int, height: int) -> None:
    """Makes a flowgraph's window match the display, and sizes it as far as the screen allows."""
    window.setStyleSheet(_STYLE_SHEET)
    window.resize(QSize(width, height).boundedTo(window.screen().availableSize()))


def show_errors(window: QWidget) -> None:
    """Shows in a dialog what a control's callback refuses. PyQt would abort the program."""

    def show(kind: type[BaseException], error: BaseException, trace: Any) -> None:
        if not isinstance(error, ValueError):
            sys.__excepthook__(kind, error, trace)
            return
        box = QMessageBox(QMessageBox.Icon.Warning, "Not changed", str(error), parent=window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.open()

    sys.excepthook = show
