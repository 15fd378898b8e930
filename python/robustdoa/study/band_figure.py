"""The waterfall of `robustdoa scan`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..angles import Sector
from ..bearing_colours import BACKGROUND, FULL_LEVEL_DB, shades
from ..scanner import Scan
from ..waterfall import Waterfall

#: A recording gets a panel for each frequency that it was tuned to.
MAX_TUNINGS = 8

_SIZE_INCHES = (13, 7.5)
# No more than the picture has pixels for, since drawing fewer would drop bursts and carriers.
_ROWS, _COLUMNS = 720, 1024
_KEY_SHARE = 0.2
_INK = "#e9eff7"


class BandFigure:
    """Takes window after window, in memory that does not grow."""

    def __init__(self, duration_s: float, rate_hz: float, tunings: int) -> None:
        if tunings > MAX_TUNINGS:
            raise ValueError(
                f"a waterfall can show {MAX_TUNINGS} tuner frequencies, and the recording has "
                f"{tunings}; leave out --waterfall"
            )
        self._duration_s, self._rate_hz, self._columns = duration_s, rate_hz, _COLUMNS // tunings
        self._panels: dict[float, Waterfall] = {}
        self._sector, self._bin_hz = Sector(), 0.0

    def add(self, scan: Scan, centre_hz: float, start_s: float, sector: Sector) -> None:
        if scan.waterfall_db is None or scan.waterfall_azimuths_deg is None:
            raise ValueError("scan with waterfall=True")
        count, bins = scan.waterfall_db.shape
        if centre_hz not in self._panels:
            rows = min(max(int(self._duration_s / scan.row_s), 1), _ROWS)
            self._panels[centre_hz] = Waterfall(rows, bins, self._columns, sector)
            self._sector, self._bin_hz = sector, self._rate_hz / bins
        panel = self._panels[centre_hz]
        shares = (start_s + (np.arange(count) + 0.5) * scan.row_s) / self._duration_s
        places = np.minimum(shares * len(panel.pixels), len(panel.pixels) - 1).astype(np.intp)
        panel.add(places, scan.waterfall_db - scan.bin_noise_db, scan.waterfall_azimuths_deg)

    def draw(self, figure: Any, title: str) -> None:
        import matplotlib

        paper = tuple(value / 255 for value in BACKGROUND)
        inked = ("text.color", "axes.labelcolor", "xtick.color", "ytick.color")
        figure.set(size_inches=_SIZE_INCHES, facecolor=paper)
        style: Mapping[Any, Any] = dict.fromkeys(inked, _INK) | {"axes.edgecolor": "#62728a"}
        with matplotlib.rc_context(style):
            figure.suptitle(title, parse_math=False)
            widths = [1.0] * len(self._panels) + [_KEY_SHARE * len(self._panels)]
            grid = figure.add_gridspec(1, len(widths), width_ratios=widths)
            for place, centre_hz in enumerate(sorted(self._panels)):
                self._draw_panel(figure.add_subplot(grid[place]), centre_hz, is_first=not place)
            self._draw_key(figure.add_subplot(grid[-1], projection="polar", facecolor=paper))
            figure.draw_without_rendering()  # ticks take their colours when they are first drawn

    def _draw_panel(self, axes: Any, centre_hz: float, is_first: bool) -> None:
        lowest_hz = centre_hz - (self._rate_hz + self._bin_hz) / 2
        extent = lowest_hz / 1e6, (lowest_hz + self._rate_hz) / 1e6, self._duration_s, 0
        pixels = self._panels[centre_hz].pixels
        axes.imshow(pixels, aspect="auto", extent=extent, interpolation="none")
        axes.set(xlabel="Frequency (MHz)", ylabel="Time in the recording (s)" if is_first else "")
        axes.ticklabel_format(useOffset=False)
        axes.tick_params(labelleft=is_first)

    def _draw_key(self, axes: Any) -> None:
        sector = self._sector
        edges_deg = sector.lowest_deg + np.linspace(0, sector.width_deg, 181)
        levels_db = np.linspace(0, FULL_LEVEL_DB, 26)
        azimuths_deg, cells_db = np.meshgrid(edges_deg[:-1], levels_db[1:])
        colours = shades(azimuths_deg, cells_db, sector) / 255
        mesh = axes.pcolormesh(np.deg2rad(edges_deg), levels_db, colours[..., 0], rasterized=True)
        mesh.set(array=None, facecolor=colours.reshape(-1, 3))
        axes.set(theta_zero_location="N", theta_direction=-1, yticks=[])
        axes.set_thetalim(np.deg2rad(edges_deg[[0, -1]]))
        axes.grid(False)
        axes.set_xlabel(
            f"Hue: azimuth\nBrightness: 0 to {FULL_LEVEL_DB:g} dB\nover the noise\nGrey: no bearing"
        )
