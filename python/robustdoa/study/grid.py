"""An even grid of azimuths, and the peaks of a function on it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arguments import finite_number, positive_number
from ..array import Array

_FINEST_STEP_DEG = 1e-3


class Grid:
    """Spans the sector, or the array's default one, in steps of at most `step_deg`."""

    def __init__(self, array: Array, sector_deg: Sequence[float] | None, step_deg: float) -> None:
        sector = array.default_sector_deg if sector_deg is None else sector_deg
        lowest, highest = (finite_number("sector_deg", edge) for edge in sector)
        if not 0 < highest - lowest <= 360:
            raise ValueError(f"sector_deg must rise by up to 360, not from {lowest} to {highest}")
        if positive_number("step_deg", step_deg) < _FINEST_STEP_DEG:
            raise ValueError(f"step_deg must be {_FINEST_STEP_DEG} or more, not {step_deg}")
        self.wraps = highest - lowest == 360
        steps = max(3, math.ceil((highest - lowest) / step_deg))
        self.step_deg = (highest - lowest) / steps
        self.azimuths_deg = np.linspace(lowest, highest, steps + 1)[: steps + (not self.wraps)]

    def __len__(self) -> int:
        return len(self.azimuths_deg)

    def peaks(self, values: NDArray[np.floating], count: int) -> NDArray[np.intp]:
        """The indices of the `count` highest local maxima, highest first; fewer if it has fewer."""
        before, after = self._neighbours(values)
        peaks = np.flatnonzero((values > before) & (values >= after))
        return peaks[np.argsort(-values[peaks])[:count]]

    def peaks_deg(self, values: NDArray[np.floating], count: int) -> NDArray[np.float64]:
        """Those peaks' azimuths, placed between the grid's points by a parabola through three."""
        peaks = self.peaks(values, count)
        rise, fall = (values[peaks] - beside[peaks] for beside in self._neighbours(values))
        shifts = 0.5 * (rise - fall) / (rise + fall)
        return self.azimuths_deg[0] + (peaks + shifts) * self.step_deg % 360

    def confine(self, azimuths_deg: NDArray[np.float64]) -> NDArray[np.float64]:
        """The nearest azimuths inside the sector."""
        lowest, highest = self.azimuths_deg[[0, -1]]
        return azimuths_deg if self.wraps else np.clip(azimuths_deg, lowest, highest)

    def _neighbours(self, values: NDArray[np.floating]) -> tuple[NDArray[np.floating], ...]:
        ends = (values[-1:], values[:1]) if self.wraps else (values[1:2], values[-2:-1])
        padded = np.concatenate([ends[0], values, ends[1]])
        return padded[:-2], padded[2:]
