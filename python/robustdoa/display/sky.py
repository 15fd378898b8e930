"""The dial as a sky plot: the zenith in the middle, and the horizon at the rim."""

from __future__ import annotations

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QPainter

from . import theme
from .disc import Disc
from .frame import Mark


def share(elevation_deg: float) -> float:
    """Of the rim's radius. What lies below the horizon is folded up."""
    return 1 - min(abs(elevation_deg), 90) / 90


#: The label of each ring, by its share of the radius.
RINGS = {share(elevation_deg): f"{elevation_deg}° up" for elevation_deg in (30, 60)}


def draw_patch(painter: QPainter, disc: Disc, mark: Mark, span: tuple[float, float]) -> None:
    """Covers both error bars. `span` is the azimuth's start and width."""
    assert mark.elevation_deg is not None
    colour, height_deg = theme.colour_of(mark), abs(mark.elevation_deg)
    error_deg = mark.elevation_error_deg or 0.0
    patch = disc.arc(*span, share(max(height_deg - error_deg, 0)))
    patch.connectPath(disc.arc(*span, share(height_deg + error_deg)).toReversed())
    patch.closeSubpath()
    painter.fillPath(patch, theme.colour(colour, 0.3))
    painter.strokePath(patch, theme.pen(colour, 1, 0.7))


def draw_dot(painter: QPainter, disc: Disc, mark: Mark, angle_deg: float, em: float) -> None:
    """Joined to its azimuth on the rim. A source below the horizon is a square."""
    assert mark.elevation_deg is not None
    colour, inner = theme.colour_of(mark), share(mark.elevation_deg)
    style = Qt.PenStyle.DashLine if mark.coasting else Qt.PenStyle.SolidLine
    painter.setPen(theme.pen(colour, em / 10, 0.5, style))
    painter.drawLine(disc.spoke(angle_deg, inner))
    painter.setPen(theme.pen(colour, em / 8))
    painter.setBrush(theme.colour(theme.FACE if mark.coasting else colour))
    box = QRectF(0, 0, 0.7 * em, 0.7 * em)
    box.moveCenter(disc.point(angle_deg, inner))
    if mark.elevation_deg < 0:
        painter.drawRect(box)
    else:
        painter.drawEllipse(box)
