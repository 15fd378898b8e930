"""A picture of fixed size that any number of a scanner's rows and bins are fitted into."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .angles import Sector
from .bearing_colours import Pixels, shades

Cells = NDArray[np.float32]

# More than the range of any level, so that a cell with a bearing outranks one without.
_BEARING_RANK_DB = 1000


class Waterfall:
    """Each cell keeps the strongest that fell in it, so that no burst or carrier is thinned out.

    Attributes:
        pixels: Rows x columns x 3. There is a column a bin, or one for every few.
    """

    def __init__(self, rows: int, bins: int, most_columns: int, sector: Sector) -> None:
        self._pooled, self._sector = -(-bins // most_columns), sector
        self._ranks_db = np.empty((rows, -(-bins // self._pooled)), np.float32)
        self.pixels: Pixels = np.empty((*self._ranks_db.shape, 3), np.uint8)
        self.clear(np.arange(rows))

    def clear(self, rows: NDArray[np.intp]) -> None:
        self._ranks_db[rows], self.pixels[rows] = -np.inf, shades(np.nan, 0)

    def add(self, rows: NDArray[np.intp], levels_db: Cells, azimuths_deg: Cells) -> None:
        """Levels over the noise and azimuths, as rows x bins. Each goes to its row of `rows`."""
        columns = self._ranks_db.shape[1]
        bins = np.minimum(np.arange(columns * self._pooled), levels_db.shape[1] - 1)
        for row in np.unique(rows):
            levels, azimuths = (
                cells[rows == row][:, bins].T.reshape(columns, -1)
                for cells in (levels_db, azimuths_deg)
            )
            ranks = np.nan_to_num(levels, nan=-np.inf) + _BEARING_RANK_DB * np.isfinite(azimuths)
            best = np.arange(columns), ranks.argmax(axis=1)
            wins = ranks[best] > self._ranks_db[row]
            self._ranks_db[row, wins] = ranks[best][wins]
            self.pixels[row, wins] = shades(azimuths[best][wins], levels[best][wins], self._sector)
