"""The polar plot: spectrum, bearings with their error wedges, impulses and truth.

With elevations it is a sky plot, and the spectrum makes way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from PyQt5.QtCore import QMarginsF, QRectF, Qt
from PyQt5.QtGui import QBrush, QFont, QPainter, QPainterPath, QRadialGradient

from . import sky, theme, wording
from .canvas import Canvas, fill_pill, text_box, write
from .disc import Disc
from .frame import Mark

_CARDINALS = {0: "N", 90: "E", 180: "S", 270: "W"}
_RINGS_DB = (-3, -6, -12)
_MOST_CURVE_POINTS = 1440
_FADED = 0.4


class _Tag(NamedTuple):
    """A label outside the rim."""

    angle_deg: float
    text: str
    colour: str
    filled: bool = False


class Dial(Canvas):
    @property
    def disc(self) -> Disc:
        across, above = 3.7 * self.em, 2.2 * self.em
        room = QRectF(self.rect()).marginsRemoved(QMarginsF(across, above, across, above))
        return Disc.fitted(room, self.view.scale)

    def draw(self, painter: QPainter) -> None:
        disc, view = self.disc, self.view
        self._draw_face(painter, disc)
        painter.setOpacity(1 if view.live else _FADED)
        self._draw_levels(painter, disc)
        if not view.frame.has_elevation:
            self._draw_spectrum(painter, disc)
        self._draw_impulses(painter, disc)
        for mark in reversed(view.marks):
            painter.setOpacity(1 if view.is_current(mark) else _FADED)
            self._draw_mark(painter, disc, mark)
        painter.setOpacity(1)
        self._draw_pointers(painter, disc)
        for mark in reversed(view.marks):  # over the hub, which would hide the zenith
            if mark.elevation_deg is not None and not mark.guess:
                painter.setOpacity(1 if view.is_current(mark) else _FADED)
                sky.draw_dot(painter, disc, mark, mark.azimuth_deg + view.turn_deg, self.em)
        painter.setOpacity(1)
        self._draw_tags(painter, disc)

    def _rings(self) -> dict[float, str]:
        """Each one's label, by its share of the radius."""
        if self.view.frame.has_elevation:
            return sky.RINGS
        return {_share(level_db): f"\N{MINUS SIGN}{-level_db} dB" for level_db in _RINGS_DB}

    def _draw_face(self, painter: QPainter, disc: Disc) -> None:
        scale, sector = self.view.scale, self.view.frame.sector
        searched = disc.wedge(sector.lowest_deg + self.view.turn_deg, sector.width_deg)
        painter.fillPath(searched, theme.colour(theme.FACE))
        for share in self._rings():
            arc = disc.arc(scale.lowest_deg, scale.width_deg, share)
            painter.strokePath(arc, theme.pen(theme.GRID, opacity=0.75))
        painter.setPen(theme.pen(theme.GRID, opacity=0.75))
        for angle_deg in self._multiples(self._label_step_deg(disc)):
            painter.drawLine(disc.spoke(angle_deg))
        painter.strokePath(searched, theme.pen(theme.GRID))
        painter.strokePath(disc.arc(scale.lowest_deg, scale.width_deg), theme.pen(theme.FAINT, 1.4))
        painter.setPen(theme.pen(theme.FAINT))
        for angle_deg in self._multiples(1 if disc.radius > 330 else 5 if disc.radius > 90 else 10):
            length = 0.6 if angle_deg % 10 == 0 else 0.35 if angle_deg % 5 == 0 else 0.2
            painter.drawLine(disc.spoke(angle_deg, 1 - length * self.em / disc.radius))

    def _draw_levels(self, painter: QPainter, disc: Disc) -> None:
        """Numbers the rings, where there is room."""
        frame = self.view.frame
        if not frame.has_elevation and (disc.radius < 11 * self.em or not len(frame.spectrum_db)):
            return
        scale, font = self.view.scale, theme.font(0.75 * self.em)
        along_deg = scale.lowest_deg + scale.width_deg * 0.54
        for share, text in self._rings().items():
            box = text_box(text, font, disc.point(along_deg, share), 3)
            fill_pill(painter, box, theme.FACE, 0.6)
            write(painter, box, text, font, theme.FAINT)

    def _draw_spectrum(self, painter: QPainter, disc: Disc) -> None:
        frame = self.view.frame
        if not len(frame.spectrum_db):
            return
        stride = math.ceil(len(frame.grid_deg) / _MOST_CURVE_POINTS)
        starts = np.arange(0, len(frame.grid_deg), stride)
        shares = _share(np.maximum.reduceat(frame.spectrum_db, starts))
        curve = disc.curve(frame.grid_deg[starts] + self.view.turn_deg, shares)
        area = QPainterPath(curve)
        if frame.sector.width_deg == 360:
            curve.closeSubpath()
        else:
            area.lineTo(disc.centre)
        # Noise alone is scaled up to the rim like any spectrum, and must not look like a signal.
        signal = frame.status == "ok" and bool(frame.found) and not frame.geometry_advice
        colour = theme.SPECTRUM if signal else theme.FAINT
        painter.fillPath(area, theme.colour(colour, 0.27 if signal else 0.1))
        painter.strokePath(curve, theme.pen(colour, self.em / 9, 1 if signal else 0.6))

    def _draw_impulses(self, painter: QPainter, disc: Disc) -> None:
        if (azimuth_deg := self.view.frame.impulse_azimuth_deg) is not None:
            painter.setPen(theme.pen(theme.IMPULSES, self.em / 7, style=Qt.PenStyle.DotLine))
            painter.drawLine(disc.spoke(azimuth_deg + self.view.turn_deg))

    def _draw_mark(self, painter: QPainter, disc: Disc, mark: Mark) -> None:
        angle_deg, colour = mark.azimuth_deg + self.view.turn_deg, theme.colour_of(mark)
        if mark.guess:
            painter.setPen(theme.pen(colour, 1.2, 0.8, Qt.PenStyle.DotLine))
            painter.drawLine(disc.spoke(angle_deg))
            return
        if mark.mirror_deg is not None and self.view.scale.holds(
            mark.mirror_deg + self.view.turn_deg
        ):
            painter.setPen(theme.pen(colour, self.em / 8, 0.6, Qt.PenStyle.DashDotLine))
            painter.drawLine(disc.spoke(mark.mirror_deg + self.view.turn_deg))
        if mark.elevation_deg is not None:
            sky.draw_patch(
                painter, disc, mark, self._within_sector(mark.azimuth_deg, mark.error_deg or 0)
            )
            return
        if mark.error_deg:
            span = self._within_sector(mark.azimuth_deg, mark.error_deg)
            painter.fillPath(disc.wedge(*span), _glow(disc, colour, 0.1, 0.42))
            rim = theme.pen(colour, self.em / 4)
            rim.setCapStyle(Qt.PenCapStyle.FlatCap)
            painter.strokePath(disc.arc(*span), rim)
        if not mark.coasting:
            painter.setPen(theme.pen(colour, self.em / 2, 0.14))
            painter.drawLine(disc.spoke(angle_deg))
        style = Qt.PenStyle.DashLine if mark.coasting else Qt.PenStyle.SolidLine
        painter.setPen(theme.pen(colour, self.em / 6, style=style))
        painter.drawLine(disc.spoke(angle_deg))
        painter.setPen(theme.pen(colour, self.em / 8))
        painter.setBrush(theme.colour(theme.FACE if mark.coasting else colour))
        painter.drawEllipse(disc.point(angle_deg), self.em / 4, self.em / 4)

    def _within_sector(self, azimuth_deg: float, error_deg: float) -> tuple[float, float]:
        """Where a wedge starts on the dial, and its width."""
        sector = self.view.frame.sector
        middle_deg = sector.nearest_deg(azimuth_deg)
        first_deg, last_deg = middle_deg - error_deg, middle_deg + error_deg
        if sector.width_deg < 360:
            first_deg = max(first_deg, sector.lowest_deg)
            last_deg = min(last_deg, sector.lowest_deg + sector.width_deg)
        return first_deg + self.view.turn_deg, last_deg - first_deg

    def _draw_pointers(self, painter: QPainter, disc: Disc) -> None:
        """The true sources at the rim, and the array in the middle, pointing forward."""
        view, em = self.view, self.em
        for truth_deg in filter(
            view.scale.holds, (truth + view.turn_deg for truth in view.truth_deg)
        ):
            pointer = disc.arrowhead(truth_deg, -0.45 * em, -1.35 * em)
            painter.fillPath(pointer, theme.colour(theme.TRUTH))
            painter.strokePath(pointer, theme.pen(theme.FACE))
        painter.setPen(theme.pen(theme.FAINT))
        painter.setBrush(theme.colour(theme.PANEL))
        painter.drawEllipse(disc.centre, 0.7 * em, 0.7 * em)
        painter.fillPath(disc.dart(view.turn_deg, 0.52 * em), theme.colour(theme.TEXT))
        if view.north_up:
            painter.setPen(theme.pen(self._compass_colour(), 1, 0.6, Qt.PenStyle.DashLine))
            painter.drawLine(disc.spoke(view.turn_deg, 0.7 * em / disc.radius))

    def _draw_tags(self, painter: QPainter, disc: Disc) -> None:
        """A tag is left out if it would touch one that matters more."""
        taken: list[QRectF] = []
        for tag in self._tags(disc):
            strong = tag.colour != theme.MUTED
            font = theme.font(self.em * (0.92 if strong else 0.85), strong)
            box = self._box_outside(disc, tag, font)
            if any(box.intersects(other) for other in taken):
                continue
            taken.append(box.adjusted(-2, -1, 2, 1))
            if tag.filled:
                fill_pill(painter, box, tag.colour)
            write(painter, box, tag.text, font, theme.FACE if tag.filled else tag.colour)

    def _tags(self, disc: Disc) -> Iterator[_Tag]:
        view, frame = self.view, self.view.frame
        for mark in sorted(view.marks, key=lambda mark: mark.colour):
            text = "?" if mark.guess else wording.angle(view, mark.azimuth_deg, 0)
            filled = view.is_current(mark) and not (mark.coasting or mark.guess or mark.suspect)
            yield _Tag(mark.azimuth_deg + view.turn_deg, text, theme.colour_of(mark), filled)
        if frame.impulse_azimuth_deg is not None:
            text = wording.angle(view, frame.impulse_azimuth_deg, 0)
            yield _Tag(frame.impulse_azimuth_deg + view.turn_deg, text, theme.IMPULSES)
        if frame.heading_deg is not None:
            for bearing_deg, letter in _CARDINALS.items():
                angle_deg = bearing_deg - frame.heading_deg + view.turn_deg
                if view.scale.holds(angle_deg):
                    yield _Tag(angle_deg, letter, self._compass_colour())
        for angle_deg in self._multiples(self._label_step_deg(disc)):
            yield _Tag(angle_deg, wording.degrees(angle_deg), theme.MUTED)

    def _box_outside(self, disc: Disc, tag: _Tag, font: QFont) -> QRectF:
        box = text_box(tag.text, font, padding=0.4 * self.em if tag.filled else 0)
        angle = math.radians(tag.angle_deg)
        box.moveCenter(disc.point(tag.angle_deg, beyond=0.55 * self.em))
        box.translate(math.sin(angle) * box.width() / 2, -math.cos(angle) * box.height() / 2)
        return box

    def _compass_colour(self) -> str:
        return theme.TONES["warning"] if self.view.frame.heading_stale else theme.TEXT

    def _label_step_deg(self, disc: Disc) -> int:
        least_deg = math.degrees(4 * self.em / disc.radius)
        steps_deg = (30, 45) if self.view.scale.width_deg > 120 else (1, 5, 10, 15, 30, 45)
        return next((step for step in steps_deg if step >= least_deg), 90)

    def _multiples(self, step_deg: int) -> range:
        scale = self.view.scale
        last_deg = scale.lowest_deg + scale.width_deg + (-1e-6 if scale.width_deg == 360 else 1e-6)
        first_deg = math.ceil(scale.lowest_deg / step_deg - 1e-6) * step_deg
        return range(first_deg, math.floor(last_deg) + 1, step_deg)


def _share(level_db: Any) -> Any:
    """Radius is amplitude. On a scale of decibels every spectrum would be nearly a circle."""
    return 10 ** (level_db / 20)


def _glow(disc: Disc, colour: str, inner_opacity: float, outer_opacity: float) -> QBrush:
    gradient = QRadialGradient(disc.centre, disc.radius)
    gradient.setColorAt(0, theme.colour(colour, inner_opacity))
    gradient.setColorAt(1, theme.colour(colour, outer_opacity))
    return QBrush(gradient)
