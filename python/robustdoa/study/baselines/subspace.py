"""MUSIC, plain and on three robust estimates of the signal subspace.

lp-MUSIC is a re-implementation of Zeng, So and Huang, IEEE Trans. Signal Processing 61(17), 2013,
and GMCCC-MUSIC of Ma et al., 2020. Both follow the published idea, not the published text.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..music import Music
from .problem import ComplexArray, Found, Problem, RealArray, clip_moduli

_GRID_STEP_DEG = 0.1
_MAX_ROUNDS = 100
# The sine of the angle by which the subspace may still turn in a round when the fit ends.
_TOLERANCE = 1e-4


class PlainMusic:
    def __init__(self, problem: Problem) -> None:
        self._sources = problem.sources
        self._music = Music(
            problem.array, problem.frequency_hz, problem.sources, problem.sector_deg, _GRID_STEP_DEG
        )
        self.grid_deg = self._music.grid_deg

    def solve(self, y: ComplexArray) -> Found:
        return Found(*self._music.estimate(y))


class ClippedMusic(PlainMusic):
    """MUSIC on samples whose modulus is held to `limit` medians."""

    def __init__(self, problem: Problem, limit: float = 1.5) -> None:
        super().__init__(problem)
        self._limit = limit

    def solve(self, y: ComplexArray) -> Found:
        return super().solve(clip_moduli(y, self._limit))


class LpMusic(PlainMusic):
    """MUSIC on U, where U V minimises the sum of |Y - U V|^p.

    Residuals below `epsilon` times their median weigh alike, which keeps the weights finite.
    """

    def __init__(self, problem: Problem, p: float = 1.1, epsilon: float = 1.0) -> None:
        if not 1 <= p <= 2:
            raise ValueError(f"p must be from 1 to 2, not {p}")
        super().__init__(problem)
        self._p, self._epsilon = p, epsilon

    def solve(self, y: ComplexArray) -> Found:
        basis, _, converged = self._fit(y)
        return Found(*self._music.estimate(basis), converged)

    def _fit(self, y: ComplexArray) -> tuple[ComplexArray, RealArray, bool]:
        clipped = clip_moduli(y, 1.5)
        basis = np.linalg.eigh(clipped @ clipped.conj().T)[1][:, -self._sources :]
        residuals = np.abs(y - basis @ (basis.conj().T @ clipped))
        return fit_low_rank(y, basis, residuals, self._weigh)

    def _weigh(self, residuals: RealArray) -> RealArray:
        return np.maximum(residuals, self._epsilon * _median(residuals)) ** (self._p - 2)


class GmcccMusic(LpMusic):
    """MUSIC on U, where U V maximises the sum of exp(-(|Y - U V| / beta)^shape).

    It starts from lp-MUSIC's fit, and beta is `width` times that fit's median residual.
    """

    def __init__(self, problem: Problem, shape: float = 2.0, width: float = 5.0) -> None:
        if not 1 <= shape <= 2:
            raise ValueError(f"shape must be from 1 to 2, not {shape}")
        super().__init__(problem)
        self._shape, self._width = shape, width

    def _fit(self, y: ComplexArray) -> tuple[ComplexArray, RealArray, bool]:
        basis, residuals, _ = super()._fit(y)
        beta = self._width * _median(residuals)

        def weigh(residuals: RealArray) -> RealArray:
            ratios = np.maximum(residuals / beta, 0.01)
            return ratios ** (self._shape - 2) * np.exp(-np.minimum(ratios**self._shape, 200))

        return fit_low_rank(y, basis, residuals, weigh)


def fit_low_rank(
    y: ComplexArray,
    basis: ComplexArray,
    residuals: RealArray,
    weigh: Callable[[RealArray], RealArray],
) -> tuple[ComplexArray, RealArray, bool]:
    """Alternating reweighted least squares, from an orthonormal basis and its residuals' moduli.

    Returns the same two, and whether they settled.
    """
    for _ in range(_MAX_ROUNDS):
        signals = _weighted_least_squares(basis, y, weigh(residuals))
        weights = weigh(np.abs(y - basis @ signals))
        factors = _weighted_least_squares(signals.T, y.T, weights.T).T
        residuals = np.abs(y - factors @ signals)
        previous, basis = basis, np.linalg.svd(factors, full_matrices=False)[0]
        if np.linalg.norm(basis - previous @ (previous.conj().T @ basis)) < _TOLERANCE:
            return basis, residuals, True
    return basis, residuals, False


def _median(residuals: RealArray) -> float:
    """Never zero, though a fit may be exact."""
    middle = residuals.size // 2
    return max(float(np.partition(residuals, middle, axis=None)[middle]), 1e-6)


def _weighted_least_squares(a: ComplexArray, y: ComplexArray, weights: RealArray) -> ComplexArray:
    """Fits each column of `y` by `a`, under that column of `weights`, in one batch."""
    rank = a.shape[1]
    grams = weights.T @ (a.conj()[:, :, None] * a[:, None, :]).reshape(len(a), -1)
    diagonals = grams[:, :: rank + 1]
    diagonals += 1e-12 * diagonals.sum(axis=1, keepdims=True) + 1e-200  # `a` may lack rank
    targets = (weights * y).T @ a.conj()
    return np.linalg.solve(grams.reshape(-1, rank, rank), targets[:, :, None])[:, :, 0].T
