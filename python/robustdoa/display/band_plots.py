"""The spectrum, the waterfall and azimuth against frequency, on one frequency axis."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QImage, QMouseEvent, QPainter, QPainterPath, QWheelEvent
from pyqtgraph import arrayToQPath

from ..bearing_colours import Pixels, hues
from . import band_wording, theme, wording
from .band_model import BandModel, Emitter
from .band_window import Band, BandWindow, Sighting
from .canvas import Canvas, text_box, write
from .frame import SIGMAS_FOR_95_PERCENT
from .history import ANGLE_STEPS_DEG, TIME_STEPS_S, ago, ticks

_STEPS = tuple(digit * 10.0**power for power in range(13) for digit in (1, 2, 5))
_FEWEST_BINS_SHOWN, _ZOOM_A_NOTCH = 16, 1.3
# The spectrum's scale moves in steps of this size, and shrinks only when two are to spare.
_LEVEL_STEP_DB = 10


class Areas(NamedTuple):
    spectrum: QRectF
    waterfall: QRectF
    azimuths: QRectF


@functools.lru_cache(maxsize=8)
def _areas(width: int, height: int, em: float) -> Areas:
    room = QRectF(0, 0, width, height).adjusted(3.4 * em, 0.3 * em, 0, -1.6 * em)
    shared, gap = room.height() - em, em / 2
    spectrum = QRectF(room.left(), room.top(), room.width(), 0.22 * shared)
    waterfall = QRectF(room.left(), spectrum.bottom() + gap, room.width(), 0.5 * shared)
    room.setTop(waterfall.bottom() + gap)
    return Areas(spectrum, waterfall, room)


class BandPlots(Canvas):
    """The wheel zooms, a drag pans, and the right button shows the whole band again."""

    #: The emitter under a click, or None, and the frequency there.
    clicked = pyqtSignal(object, float)

    def __init__(self, model: BandModel) -> None:
        super().__init__()
        self._model = model
        #: What is on show, as shares of the band.
        self._left, self._span = 0.0, 1.0
        self._lowest_db = self._highest_db = math.nan
        self._pressed: tuple[float, float] | None = None
        self._is_dragging = False
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def areas(self) -> Areas:
        return _areas(self.width(), self.height(), self.em)

    def x_of(self, frequency_hz: float, band: Band) -> float:
        share, area = (frequency_hz - band.lowest_hz) / band.rate_hz, self.areas().spectrum
        return area.left() + area.width() * (share - self._left) / self._span

    def y_of(self, azimuth_deg: float, band: Band) -> float:
        area = self.areas().azimuths.adjusted(0, self.em / 2, 0, -self.em / 2)
        share = (azimuth_deg - band.sector.lowest_deg) / band.sector.width_deg
        return area.bottom() - area.height() * share

    def draw(self, painter: QPainter) -> None:
        areas, window = self.areas(), self._model.window
        for area in areas:
            painter.fillRect(area, theme.colour(theme.FACE))
        if not window:
            return
        painter.setOpacity(1 if self.view.live else 0.45)
        self._rule_frequencies(painter, areas, window.band)
        self._draw_spectrum(painter, areas.spectrum, window)
        self._draw_waterfall(painter, areas.waterfall, window.band)
        self._draw_azimuths(painter, areas.azimuths, window.band)
        with _clipped(painter, areas.spectrum.united(areas.azimuths)):
            self._draw_selection(painter, areas, window.band)
            self._draw_pointer(painter, areas, window.band)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._is_dragging = (event.x(), self._left), False
        else:
            self._show(0, 1)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self._pointer = event.localPos() if event else None
        if event and self._pressed:
            x, left = self._pressed
            self._is_dragging |= self._span < 1 and abs(event.x() - x) > self.em / 2
            if self._is_dragging:
                moved = (event.x() - x) / self.areas().spectrum.width()
                self._show(left - moved * self._span, self._span)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        pressed, self._pressed, window = self._pressed, None, self._model.window
        is_click = pressed and not self._is_dragging
        if event and window and is_click and self._is_inside(event.localPos()):
            frequency_hz = self._frequency_at(event.x(), window.band)
            self.clicked.emit(self._emitter_at(event.localPos(), window.band), frequency_hz)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event and (window := self._model.window):
            span = self._span * _ZOOM_A_NOTCH ** (-event.angleDelta().y() / 120)
            span = min(max(span, _FEWEST_BINS_SHOWN / window.band.bins), 1)
            place = self._place_of(event.position().x())
            self._show(self._left + place * (self._span - span), span)

    def leaveEvent(self, event: object) -> None:
        self._pointer = None
        self.update()

    def _show(self, left: float, span: float) -> None:
        self._left, self._span = min(max(left, 0), 1 - span), span
        self.update()

    def _is_inside(self, point: QPointF) -> bool:
        return 0 <= self._place_of(point.x()) <= 1 and 0 <= point.y() <= self.height()

    def _place_of(self, x: float) -> float:
        area = self.areas().spectrum
        return (x - area.left()) / area.width()

    def _frequency_at(self, x: float, band: Band) -> float:
        return band.lowest_hz + band.rate_hz * (self._left + self._span * self._place_of(x))

    def _emitter_at(self, point: QPointF, band: Band) -> Emitter | None:
        """Of those within reach in frequency, the nearest; in azimuth too, where that is drawn."""
        by_azimuth, near = self.areas().azimuths.contains(point), []
        for emitter in self._model.emitters:
            for part in emitter.parts:
                left, right = self._edges(part, band)
                if (beside := max(left - point.x(), point.x() - right, 0)) < 0.6 * self.em:
                    above = by_azimuth * (self.y_of(part.azimuth_deg, band) - point.y())
                    near.append((math.hypot(beside, above), -part.snr_db, emitter))
        return min(near)[2] if near else None

    def _edges(self, signal: Sighting, band: Band) -> tuple[float, float]:
        frequency_hz, half_hz = signal.frequency_hz, signal.bandwidth_hz / 2
        return self.x_of(frequency_hz - half_hz, band), self.x_of(frequency_hz + half_hz, band)

    def _rule_frequencies(self, painter: QPainter, areas: Areas, band: Band) -> None:
        area, font = areas.azimuths, theme.font(0.8 * self.em)
        ends_hz = (self._frequency_at(x, band) for x in (area.left(), area.right()))
        marks_hz = ticks(next(ends_hz), next(ends_hz), _STEPS, area.width() / (5.5 * self.em))
        decimals = max(
            (len(f"{mark / 1e6:.6f}".rstrip("0").split(".")[1]) for mark in marks_hz), default=0
        )
        middle = area.bottom() + 0.9 * self.em
        for mark_hz in marks_hz:
            x, text = self.x_of(mark_hz, band), f"{mark_hz / 1e6:.{decimals}f}"
            painter.setPen(theme.pen(theme.GRID, opacity=0.6))
            for ruled in (areas.spectrum, area):
                painter.drawLine(QLineF(x, ruled.top(), x, ruled.bottom()))
            box = text_box(text, font, QPointF(x, middle))
            if area.left() < box.left() and box.right() < self.width():
                write(painter, box, text, font, theme.MUTED)
        self._label(painter, area, middle, "MHz", ruled=False)

    def _label(
        self, painter: QPainter, area: QRectF, y: float, text: str, ruled: bool = True
    ) -> None:
        if ruled:
            painter.setPen(theme.pen(theme.GRID, opacity=0.6))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
        font = theme.font(0.8 * self.em)
        box = text_box(text, font, QPointF(0, y))
        box.moveRight(area.left() - 0.4 * self.em)
        write(painter, box, text, font, theme.MUTED)

    def _draw_spectrum(self, painter: QPainter, area: QRectF, window: BandWindow) -> None:
        if np.isnan(window.powers_db).all():
            return
        self._fit_levels(window.powers_db)
        lowest_db, highest_db = self._lowest_db, self._highest_db
        per_db = area.height() / (highest_db - lowest_db)
        for level_db in ticks(lowest_db + 1, highest_db - 1, _STEPS, area.height() / 1.5 / self.em):
            y = area.bottom() - per_db * (level_db - lowest_db)
            self._label(painter, area, y, wording.minus(f"{level_db:.0f} dB"))
        powers_db = np.nan_to_num(window.powers_db, nan=lowest_db)
        bins = self._strongest_bins(powers_db, area)
        whole = self._whole_band(area, window.band)
        xs = whole.left() + whole.width() * (bins + 0.5) / window.band.bins
        ys = area.bottom() - per_db * (powers_db[bins] - lowest_db)
        outline = arrayToQPath(xs, ys)
        under = QPainterPath(outline)
        under.lineTo(xs[-1], area.bottom())
        under.lineTo(xs[0], area.bottom())
        colours = hues(window.azimuths_deg[bins], window.band.sector)
        colours[np.isnan(window.azimuths_deg[bins])] = theme.colour(theme.GRID).getRgb()[:3]
        with _clipped(painter, area):
            painter.setPen(theme.pen(theme.MUTED, 0))  # a hairline, which is far quicker
            painter.drawPath(outline)
            painter.setClipPath(under, Qt.ClipOperation.IntersectClip)
            half = (xs[-1] - xs[0]) / max(len(bins) - 1, 1) / 2
            strip = QRectF(xs[0] - half, area.top(), xs[-1] - xs[0] + 2 * half, area.height())
            painter.drawImage(strip, _image(colours[None]))

    def _strongest_bins(self, powers_db: NDArray[np.float32], area: QRectF) -> NDArray[np.intp]:
        """Those on show; of several that share a pixel, the strongest."""
        count = len(powers_db)
        first = max(int(self._left * count) - 1, 0)
        shown = np.arange(first, min(first + int(self._span * count) + 4, count))
        each = max(int(len(shown) / max(area.width(), 1)), 1)
        groups = np.pad(shown, (0, -len(shown) % each), "edge").reshape(-1, each)
        return groups[np.arange(len(groups)), powers_db[groups].argmax(axis=1)]

    def _fit_levels(self, powers_db: NDArray[np.float32]) -> None:
        step, margin = _LEVEL_STEP_DB, _LEVEL_STEP_DB / 3
        floor_db, peak_db = np.nanpercentile(powers_db, [2, 100]).tolist()
        if not margin / 2 < floor_db - self._lowest_db < 2 * step:
            self._lowest_db = floor_db - margin
        peak_db = max(peak_db, self._lowest_db + 2 * step)
        if not 0 < self._highest_db - peak_db < 2 * step:
            self._highest_db = peak_db + margin

    def _whole_band(self, area: QRectF, band: Band) -> QRectF:
        return QRectF(
            self.x_of(band.lowest_hz, band), area.top(), area.width() / self._span, area.height()
        )

    def _draw_waterfall(self, painter: QPainter, area: QRectF, band: Band) -> None:
        pixels, history_s = self._model.waterfall(), self._model.history_s
        columns = pixels.shape[1]
        first, stop = int(self._left * columns), math.ceil((self._left + self._span) * columns)
        whole, pixels = self._whole_band(area, band), pixels[:, first:stop]
        left, width = (whole.width() * count / columns for count in (first, pixels.shape[1]))
        target = QRectF(whole.left() + left, area.top(), width, area.height())
        with _clipped(painter, area):
            painter.drawImage(target, _image(_shrunk(pixels, target)))
        for age_s in ticks(0, history_s, TIME_STEPS_S, area.height() / (3 * self.em)):
            y = max(area.top() + area.height() * age_s / history_s, area.top() + 0.4 * self.em)
            if y < area.bottom() - self.em / 2:
                self._label(painter, area, y, ago(age_s), ruled=False)

    def _draw_azimuths(self, painter: QPainter, area: QRectF, band: Band) -> None:
        sector, em = band.sector, self.em
        ends_deg = sector.lowest_deg, sector.lowest_deg + sector.width_deg
        for angle_deg in ticks(*ends_deg, ANGLE_STEPS_DEG, area.height() / (1.8 * em)):
            self._label(painter, area, self.y_of(angle_deg, band), wording.degrees(angle_deg))
        with _clipped(painter, area):
            parts = [(part, one) for one in self._model.emitters for part in one.parts]
            colours = map(theme.named, hues([part.azimuth_deg for part, _ in parts], sector))
            for (part, emitter), colour in zip(parts, colours, strict=True):
                opacity = emitter.freshness
                y, (left, right) = self.y_of(part.azimuth_deg, band), self._edges(part, band)
                error_deg = min(SIGMAS_FOR_95_PERCENT * part.sigma_deg, 360)
                error, x = y - self.y_of(part.azimuth_deg + error_deg, band), (left + right) / 2
                painter.setPen(theme.pen(colour, 1.5, 0.7 * opacity))
                painter.drawLine(QLineF(x, y - error, x, y + error))
                inset = min(0.27 * em, (right - left) / 2 - 0.01)
                painter.setPen(theme.pen(colour, 0.54 * em, opacity))
                painter.drawLine(QLineF(left + inset, y, right - inset, y))

    def _draw_selection(self, painter: QPainter, areas: Areas, band: Band) -> None:
        if not (channel := self._model.selection):
            return
        half_hz = channel.bandwidth_hz / 2
        left, right = (self.x_of(channel.frequency_hz + hz, band) for hz in (-half_hz, half_hz))
        for area in areas:
            box = QRectF(left - 1, area.top(), right - left + 2, area.height())
            painter.fillRect(box, theme.colour(theme.TEXT, 0.1 * (area != areas.waterfall)))
            painter.setPen(theme.pen(theme.TEXT, opacity=0.55))
            for x in (box.left(), box.right()):
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))

    def _draw_pointer(self, painter: QPainter, areas: Areas, band: Band) -> None:
        if self._pointer is None or not self._is_inside(self._pointer):
            return
        x, font = self._pointer.x(), theme.font(0.85 * self.em)
        text = f"{band_wording.megahertz(self._frequency_at(x, band))} MHz"
        if emitter := self._emitter_at(self._pointer, band):
            frequency, width, azimuth, *_ = band_wording.row(emitter)
            text = f"{frequency} MHz  ·  {width}  ·  {azimuth}"
        box = text_box(text, font, self._pointer - QPointF(0, 1.5 * self.em), self.em / 2)
        box.moveLeft(max(min(box.left(), self.width() - box.width()), areas.spectrum.left()))
        box.moveTop(max(box.top(), areas.spectrum.top()))
        painter.fillRect(box, theme.colour(theme.GRID, 0.92))
        write(painter, box, text, font, theme.TEXT)


@contextmanager
def _clipped(painter: QPainter, area: QRectF) -> Iterator[None]:
    painter.save()
    painter.setClipRect(area)
    yield
    painter.restore()


def _shrunk(pixels: Pixels, target: QRectF) -> Pixels:
    """No larger than `target`. Qt would drop the bursts and carriers that fall between pixels."""
    for axis, size in enumerate((target.height(), target.width())):
        if pixels.shape[axis] > (count := max(int(size), 1)):
            edges = np.arange(count + 1) * pixels.shape[axis] // count
            whole, pixels = pixels, pixels.take(edges[:-1], axis)
            for step in range(1, np.diff(edges).max()):
                others = whole.take(np.minimum(edges[:-1] + step, edges[1:] - 1), axis)
                np.maximum(pixels, others, out=pixels)
    return pixels


def _image(pixels: Pixels) -> QImage:
    rows, columns, _ = pixels.shape
    image = QImage(pixels.tobytes(), columns, rows, 3 * columns, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)  # which owns its bytes
