"""Plain MUSIC (Schmidt, 1986), the method that most direction finders use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import finite_number, positive_number, whole_number
from ..array import Array, require_array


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
        sector = array.default_sector_deg if sector_deg is None else sector_deg
        lowest, highest = (finite_number("sector_deg", edge) for edge in sector)
        if not 0 < highest - lowest <= 360:
            raise ValueError(f"sector_deg must rise by up to 360, not from {lowest} to {highest}")
        self._wraps = highest - lowest == 360
        steps = max(3, math.ceil((highest - lowest) / positive_number("step_deg", step_deg)))
        self.grid_deg = np.linspace(lowest, highest, steps + 1)[: steps + (not self._wraps)]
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
        return MusicResult(self._deepest_nulls(leakage), 10 * np.log10(leakage.min() / leakage))

    def _deepest_nulls(self, leakage: NDArray[np.float64]) -> NDArray[np.float64]:
        """Near a null the leakage is a parabola, so three points place it closely."""
        padded = np.pad(leakage, 1, "wrap" if self._wraps else "reflect")
        before, after = padded[:-2], padded[2:]
        nulls = np.flatnonzero((leakage < before) & (leakage <= after))
        nulls = nulls[np.argsort(leakage[nulls])[: self._sources]]
        rise_before, rise_after = (before - leakage)[nulls], (after - leakage)[nulls]
        shifts = 0.5 * (rise_before - rise_after) / (rise_before + rise_after)
        lowest, second = self.grid_deg[:2]
        return lowest + (nulls + shifts) * (second - lowest) % 360
