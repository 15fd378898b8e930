"""The key to the colours: a wheel, with a spoke toward each signal."""

from __future__ import annotations

import math

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QBrush, QConicalGradient, QPainter, QPen

from ..angles import Sector
from ..bearing_colours import hues
from . import theme, wording
from .band_model import BandModel
from .canvas import Canvas, text_box, write
from .history import ticks

# A spoke reaches the rim at this SNR, and has this share of its length at 0 dB.
_FULL_SPOKE_DB, _SHORTEST_SPOKE = 45, 0.25


class BandWheel(Canvas):
    """Forward is up."""

    def __init__(self, model: BandModel) -> None:
        super().__init__()
        self._model = model

    def draw(self, painter: QPainter) -> None:
        window, em = self._model.window, self.em
        sector = window.band.sector if window else Sector()
        radius = min(self.width() / 2 - 3 * em, self.height() / 2 - 1.7 * em)
        painter.translate(QRectF(self.rect()).center())
        self._draw_rim(painter, sector, radius)
        painter.setOpacity(1 if self.view.live else 0.45)
        emitters = self._model.emitters
        colours = map(theme.named, hues([one.last.azimuth_deg for one in emitters], sector))
        for emitter, colour in zip(emitters, colours, strict=True):
            share = min(max(emitter.last.snr_db / _FULL_SPOKE_DB, 0), 1)
            length = (radius - em) * (_SHORTEST_SPOKE + (1 - _SHORTEST_SPOKE) * share)
            tip = _toward(emitter.last.azimuth_deg, length)
            opacity = emitter.freshness
            is_selected = emitter.signal_id == self._model.selected_id
            painter.setPen(theme.pen(colour, 2.5 if is_selected else 1.2, 0.75 * opacity))
            painter.drawLine(QLineF(QPointF(), tip))
            painter.setPen(theme.pen(theme.TEXT, 2, float(is_selected)))
            painter.setBrush(theme.colour(colour, opacity))
            size = (0.42 if is_selected else 0.26) * em
            painter.drawEllipse(tip, size, size)

    def _draw_rim(self, painter: QPainter, sector: Sector, radius: float) -> None:
        box = QRectF(-radius, -radius, 2 * radius, 2 * radius)
        # Qt's angles run anticlockwise from the right, in sixteenths of a degree.
        arc = round(16 * (90 - sector.lowest_deg)), -round(16 * sector.width_deg)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour(theme.FACE))
        painter.drawPie(box, *arc)
        gradient, stops = QConicalGradient(0, 0, 90), np.linspace(0, 1, 73)
        for stop, colour in zip(stops, hues(-360 * stops, sector), strict=True):
            gradient.setColorAt(stop, theme.colour(theme.named(colour)))
        painter.setPen(QPen(QBrush(gradient), 0.6 * self.em, cap=Qt.PenCapStyle.FlatCap))
        painter.drawArc(box, *arc)
        font, highest_deg = theme.font(0.8 * self.em), sector.lowest_deg + sector.width_deg
        step_deg = 45 if radius > 4 * self.em else 90
        for angle_deg in ticks(sector.lowest_deg, highest_deg, [step_deg], math.inf)[
            : 360 // step_deg
        ]:
            painter.setPen(theme.pen(theme.GRID, opacity=0.6))
            painter.drawLine(QLineF(QPointF(), _toward(angle_deg, radius - self.em / 2)))
            text = wording.degrees(angle_deg)
            reach = radius + self.em * (1 + 0.6 * abs(math.sin(math.radians(angle_deg))))
            write(painter, text_box(text, font, _toward(angle_deg, reach)), text, font, theme.MUTED)


def _toward(azimuth_deg: float, length: float) -> QPointF:
    angle = math.radians(azimuth_deg)
    return QPointF(length * math.sin(angle), -length * math.cos(angle))
