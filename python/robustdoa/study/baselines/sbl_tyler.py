"""SBL-Tyler: sparse Bayesian learning under Tyler's loss.

A re-implementation of Mecklenbräuker, Gerstoft, Ollila and Park, Signal Processing 220, 2024.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...arguments import whole_number
from ..grid import Grid
from .problem import (
    ComplexArray,
    Found,
    Problem,
    RealArray,
    quadratic_forms,
    relative_db,
    response_and_slope,
)

_MAX_ITERATIONS = 1200
_TOLERANCE = 1e-3
_ACTIVE_SHARE = 1e-4
# Relative to the mean power: keeps the model's covariance invertible without noise.
_LEAST_NOISE = 1e-6
_MAX_TABLE_ENTRIES = 2**26
# The authors' grid step: a peak that stays this close has not moved.
_STILL_DEG = 0.01


class SblTyler:
    """Ends once the peaks have been still for `patience` iterations."""

    def __init__(self, problem: Problem, step_deg: float = 0.05, patience: float = 10) -> None:
        self._sources, self._patience = problem.sources, whole_number("patience", patience)
        self._grid = Grid(problem.array, problem.sector_deg, step_deg)
        self.grid_deg = self._grid.azimuths_deg
        self._a = response_and_slope(problem.phase_positions(), self.grid_deg)[0]
        self._lags = _Lags(problem.phase_positions(), self.grid_deg)

    def solve(self, y: ComplexArray) -> Found:
        elements = len(y)
        level, identity = tyler_level(y), np.eye(elements, dtype=complex)
        scatter = _scatter(y, identity, level)
        beam = self._lags.quadratic_forms(scatter)[0] / elements**2
        noise = self._noise(scatter, self._grid.peaks(beam, self._sources))
        powers = np.maximum(beam - noise / elements, _ACTIVE_SHARE * beam.max())
        settled_deg, still = np.empty(0), 0
        for _ in range(_MAX_ITERATIONS):
            precision = np.linalg.inv(self._lags.covariance(powers) + noise * identity)
            scatter = _scatter(y, precision, level)
            seen, expected = self._lags.quadratic_forms(precision @ scatter @ precision, precision)
            previous = powers
            active = powers > _ACTIVE_SHARE * powers.max()
            powers = np.where(active, powers * np.maximum(seen, 0) / expected, 0)
            peaks = self._grid.peaks(powers, self._sources)
            noise = self._noise(scatter, peaks)

            found_deg = np.sort(self._grid.peaks_deg(powers, self._sources))
            if len(found_deg) == len(settled_deg) and all(
                np.abs(found_deg - settled_deg) < _STILL_DEG / 2
            ):
                still += 1
            else:
                settled_deg, still = found_deg, 0
            change = np.abs(powers - previous).sum() / previous.sum()
            if converged := bool(still >= self._patience or change < _TOLERANCE):
                break
        return Found(self._grid.peaks_deg(powers, self._sources), relative_db(powers), converged)

    def _noise(self, scatter: ComplexArray, peaks: NDArray[np.intp]) -> float:
        """The mean power outside the span of the peaks' responses."""
        basis = np.linalg.svd(self._a[:, peaks], full_matrices=False)[0]
        total = scatter.trace().real
        left = total - quadratic_forms(basis, scatter).sum()
        return max(left, _LEAST_NOISE * total) / (len(scatter) - len(peaks))


def tyler_level(y: ComplexArray) -> float:
    """A channel's typical power: the median of y^H S^-1 y / M, under Tyler's S of trace M."""
    elements, snapshots = y.shape
    # Tyler's estimate exists only with more snapshots than elements; short of that it is shrunk.
    loading = max(1 - snapshots / (elements + 1), _LEAST_NOISE) * np.eye(elements)
    precision = np.eye(elements, dtype=complex)
    for _ in range(20):
        precision = np.linalg.inv(_scatter(y, precision, 1 - loading[0, 0]) + loading)
    return float(np.median(quadratic_forms(y, precision))) / elements


def _scatter(y: ComplexArray, precision: ComplexArray, level: float) -> ComplexArray:
    """The covariance with each snapshot weighted by Tyler's loss, and a mean power of `level`."""
    scatter = (y / quadratic_forms(y, precision)) @ y.conj().T
    return scatter * (level * len(y) / scatter.trace().real)


class _Lags:
    """Sums over the grid in terms of the distinct spacings between elements.

    An entry of a a^H depends only on its pair's spacing, and a uniform line of M elements has M of
    those, so both sums are thin real products.
    """

    def __init__(self, positions: RealArray, grid_deg: RealArray) -> None:
        self._pairs = np.triu_indices(len(positions))
        spacings = positions[self._pairs[0]] - positions[self._pairs[1]]
        _, distinct, lag_of_pair = np.unique(
            spacings.round(9) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        if 2 * len(distinct) * len(grid_deg) > _MAX_TABLE_ENTRIES:
            raise ValueError(
                f"{len(grid_deg)} azimuths are too many for sbl-tyler on {len(positions)} "
                "elements; narrow the sector or raise step_deg"
            )
        self._lag_of_pair = lag_of_pair.ravel()
        phasors = response_and_slope(spacings[distinct], grid_deg)[0]
        self._table = np.ascontiguousarray(phasors.T).view(float).T.copy()
        self._counts = np.where(self._pairs[0] == self._pairs[1], 1, 2)
        self._elements = len(positions)

    def covariance(self, powers: RealArray) -> ComplexArray:
        """A diag(powers) A^H."""
        entries = (self._table @ powers).view(complex)[self._lag_of_pair]
        matrix = np.empty((self._elements, self._elements), complex)
        matrix[self._pairs[::-1]] = entries.conj()
        matrix[self._pairs] = entries
        return matrix

    def quadratic_forms(self, *matrices: ComplexArray) -> RealArray:
        """a^H Q a over the grid, a row for each Hermitian Q."""
        sums = np.zeros((len(matrices), len(self._table) // 2), complex)
        for row, matrix in zip(sums, matrices, strict=True):
            np.add.at(row, self._lag_of_pair, self._counts * matrix[self._pairs])
        return sums.view(float) @ self._table
