"""The plot of bearing against time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5.QtCore import Qt

from . import theme, wording
from .frame import Sector
from .model import Point, Trail

# Lines are broken at a jump this large, which is the scale wrapping round.
_WRAP_DEG = 180
ANGLE_STEPS_DEG = (1, 2, 5, 10, 15, 30, 45, 90, 180)
TIME_STEPS_S = (0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200)
_OWN_COLOURS = {"impulses": theme.IMPULSES, "suspect": theme.MUTED}


class History(pg.PlotWidget):
    def __init__(self, span_s: float) -> None:
        super().__init__(background=theme.PANEL, enableMenu=False)
        self._span_s, self._scale, self._em = span_s, Sector(), 13.0
        self._series: dict[Trail, _Series] = {}
        self._grid = pg.PlotCurveItem(pen=pg.mkPen(theme.colour(theme.GRID, 0.75)), connect="pairs")
        plot = self.getPlotItem()
        plot.addItem(self._grid)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.getViewBox().setBackgroundColor(theme.FACE)
        for side in ("left", "bottom"):
            plot.getAxis(side).setPen(pg.mkPen(None))
            plot.getAxis(side).setTextPen(theme.MUTED)
            plot.getAxis(side).setStyle(tickAlpha=0)

    def show_trails(
        self, trails: Mapping[Trail, Sequence[Point]], scale: Sector, now_s: float
    ) -> None:
        if scale != self._scale:
            self._scale = scale
            self.rule(self._em)
        for trail in trails.keys() - self._series.keys():
            self._series[trail] = _Series(self.getPlotItem(), trail)
        for trail, series in self._series.items():
            series.show(np.array(trails.get(trail, ()), float).reshape(-1, 3), now_s, self._em)

    def rule(self, em: float) -> None:
        """Chooses ticks and grid lines to suit the size and the scale."""
        self._em, plot, span_s = em, self.getPlotItem(), self._span_s
        lowest, highest = self._scale.lowest_deg, self._scale.lowest_deg + self._scale.width_deg
        angles = ticks(lowest, highest, ANGLE_STEPS_DEG, self.height() / (2.2 * em))
        ages_s = ticks(0, span_s, TIME_STEPS_S, self.width() / (6.5 * em))
        left, bottom = plot.getAxis("left"), plot.getAxis("bottom")
        left.setTicks([[(angle, wording.degrees(angle)) for angle in angles]])
        bottom.setTicks([[(-age_s, ago(age_s)) for age_s in ages_s]])
        for axis in (left, bottom):
            axis.setStyle(tickFont=theme.font(0.8 * em), tickLength=0, hideOverlappingLabels=False)
        left.setWidth(3 * em)
        bottom.setHeight(1.4 * em)
        plot.layout.setContentsMargins(0, 0.5 * em, 0.8 * em, 0)
        lines = [((-span_s, angle), (0.0, angle)) for angle in angles]
        lines += [((-age_s, lowest), (-age_s, highest)) for age_s in ages_s]
        self._grid.setData(*np.array(lines, float).reshape(-1, 2).T, connect="pairs")
        margin_deg = 0.03 * (highest - lowest)
        plot.setRange(
            xRange=(-1.01 * span_s, 0.01 * span_s),
            yRange=(lowest - margin_deg, highest + margin_deg),
            padding=0,
        )


class _Series:
    """One trail: dots with error bars, or a dashed line for the truth."""

    def __init__(self, plot: pg.PlotItem, trail: Trail) -> None:
        self._kind, self._empty = trail.kind, True
        if trail.kind == "truth":
            line = pg.mkPen(theme.colour(theme.TRUTH, 0.8), style=Qt.PenStyle.DashLine)
            dots = {}
        else:
            colour = _OWN_COLOURS.get(trail.kind) or theme.SOURCES[trail.number]
            line = pg.mkPen(theme.colour(colour, 0.3))
            opacity = 1.0 if trail.kind == "measured" else 0.45
            dots = {"pen": None, "brush": theme.colour(colour, opacity)}
        self._lines = pg.PlotCurveItem(pen=line)
        self._dots = pg.ScatterPlotItem(antialias=True, **dots)
        self._dots.setZValue(1)
        plot.addItem(self._lines)
        plot.addItem(self._dots)

    def show(self, points: NDArray[np.float64], now_s: float, em: float) -> None:
        if self._empty and not len(points):
            return
        self._empty = not len(points)
        times_s, angles_deg, errors_deg = points[:, 0] - now_s, points[:, 1], points[:, 2]
        if self._kind == "truth":
            joined = np.abs(np.diff(angles_deg, append=angles_deg[-1:])) < _WRAP_DEG
            self._lines.setData(times_s, angles_deg, connect=joined)
            return
        ends_deg = np.column_stack([angles_deg - errors_deg, angles_deg + errors_deg]).ravel()
        self._lines.setData(times_s.repeat(2), ends_deg, connect="pairs")
        self._dots.setData(times_s, angles_deg, size=em / (3.2 if self._kind == "measured" else 5))


def ticks(lowest: float, highest: float, steps: Sequence[float], most: float) -> list[float]:
    step = next((step for step in steps if (highest - lowest) / step <= most), steps[-1])
    return [
        step * n for n in range(math.ceil(lowest / step), math.floor(highest / step + 1e-9) + 1)
    ]


def ago(age_s: float) -> str:
    if not age_s:
        return "now"
    for unit, length_s in (("h", 3600), ("min", 60)):
        if age_s % length_s == 0:
            return f"\N{MINUS SIGN}{age_s / length_s:g} {unit}"
    return f"\N{MINUS SIGN}{age_s:g} s"
