"""The dial's geometry: angles clockwise from the top, and radii as shares of the rim's."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5.QtCore import QLineF, QPointF, QRectF
from PyQt5.QtGui import QPainterPath

from .frame import Sector


@dataclass(frozen=True)
class Disc:
    centre: QPointF
    radius: float

    @classmethod
    def fitted(cls, room: QRectF, sector: Sector) -> Disc:
        """The largest whose `sector` lies in the middle of `room`."""
        unit = cls(QPointF(), 1.0).wedge(sector.lowest_deg, sector.width_deg).boundingRect()
        radius = min(room.width() / max(unit.width(), 0.1), room.height() / max(unit.height(), 0.1))
        radius = max(radius, 1.0)
        middle, shift = room.center(), unit.center()
        return cls(
            QPointF(middle.x() - shift.x() * radius, middle.y() - shift.y() * radius), radius
        )

    def point(self, angle_deg: float, share: float = 1.0, beyond: float = 0.0) -> QPointF:
        """`beyond` is in pixels."""
        angle, reach = math.radians(angle_deg), share * self.radius + beyond
        return QPointF(
            self.centre.x() + reach * math.sin(angle), self.centre.y() - reach * math.cos(angle)
        )

    def spoke(self, angle_deg: float, inner: float = 0.0, outer: float = 1.0) -> QLineF:
        return QLineF(self.point(angle_deg, inner), self.point(angle_deg, outer))

    def arc(self, from_deg: float, width_deg: float, share: float = 1.0) -> QPainterPath:
        reach = share * self.radius
        box = QRectF(self.centre.x() - reach, self.centre.y() - reach, 2 * reach, 2 * reach)
        path = QPainterPath()
        path.arcMoveTo(box, 90 - from_deg)  # Qt's angles run anticlockwise from the right
        path.arcTo(box, 90 - from_deg, -width_deg)
        return path

    def wedge(self, from_deg: float, width_deg: float) -> QPainterPath:
        path = self.arc(from_deg, width_deg)
        if width_deg < 360:
            path.lineTo(self.centre)
        path.closeSubpath()
        return path

    def curve(self, angles_deg: NDArray[np.float64], shares: NDArray[np.float64]) -> QPainterPath:
        angles, reaches = np.radians(angles_deg), shares * self.radius
        x, y = (
            self.centre.x() + reaches * np.sin(angles),
            self.centre.y() - reaches * np.cos(angles),
        )
        return pg.arrayToQPath(x, y)

    def arrowhead(self, angle_deg: float, tip: float, base: float) -> QPainterPath:
        """A triangle on a spoke, between two distances in pixels beyond the rim."""
        spread_deg = math.degrees(0.55 * abs(tip - base) / max(self.radius + base, 1))
        path = QPainterPath(self.point(angle_deg, beyond=tip))
        path.lineTo(self.point(angle_deg + spread_deg, beyond=base))
        path.lineTo(self.point(angle_deg - spread_deg, beyond=base))
        path.closeSubpath()
        return path

    def dart(self, angle_deg: float, length: float) -> QPainterPath:
        """A pointer in the middle, which reaches `length` pixels toward the angle."""
        path = QPainterPath(self.point(angle_deg, 0, length))
        for turn_deg, reach in ((145, 0.9), (180, 0.35), (215, 0.9)):
            path.lineTo(self.point(angle_deg + turn_deg, 0, reach * length))
        path.closeSubpath()
        return path
