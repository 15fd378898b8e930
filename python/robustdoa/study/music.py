"""Plain MUSIC (Schmidt, 1986), the method that most direction finders use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import whole_number
from ..array import Array, require_array
from .grid import Grid


class MusicResult(NamedTuple):
    #: Highest peak first. There are fewer than the sources if the spectrum has too few peaks.
    azimuths_deg: NDArray[np.float64]
    #: Against `Music.grid_deg`, with its highest point at 0.
    spectrum_db: NDArray[np.float64]


class Music:
    """Searches a grid, then places each peak between the grid's points."""

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        sources: int,
        sector_deg: Sequence[float] | None = None,
        step_deg: float = 0.25,
    ) -> None:
        elements = require_array(array).elements
        self._sources = whole_number("sources", sources)
        if not 1 <= self._sources < elements:
            raise ValueError(
                f"{elements} elements resolve 1 to {elements - 1} sources, not {sources}"
            )
        self._grid = Grid(array, sector_deg, step_deg)
        self.grid_deg = self._grid.azimuths_deg
        self._steering = array.steering(self.grid_deg, frequency_hz)

    def estimate(self, samples: ArrayLike) -> MusicResult:
        """From complex samples, channels x snapshots."""
        window = np.asarray(samples, np.complex128)
        elements = len(self._steering)
        if window.ndim != 2 or len(window) != elements:
            raise ValueError(
                f"samples have shape {window.shape}; give {elements} channels x snapshots"
            )
        with np.errstate(all="ignore"):
            return self.from_covariance(window @ window.conj().T)

    def from_covariance(self, covariance: NDArray[np.complex128]) -> MusicResult:
        """From any estimate of the covariance. One that is zero or not finite gives no bearing."""
        if not (np.isfinite(covariance).all() and covariance.any()):
            return MusicResult(np.empty(0), np.zeros(len(self.grid_deg)))
        noise_space = np.linalg.eigh(covariance)[1][:, : -self._sources]
        leakage = np.sum(np.abs(noise_space.conj().T @ self._steering) ** 2, axis=0) + 1e-30
        # Near a null the leakage is a parabola, which its reciprocal is not.
        azimuths_deg = self._grid.peaks_deg(-leakage, self._sources)
        return MusicResult(azimuths_deg, 10 * np.log10(leakage.min() / leakage))
