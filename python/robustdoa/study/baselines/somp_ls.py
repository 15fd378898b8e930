"""SOMP-LS: a re-implementation of Gretsistas and Plumbley, EUSIPCO 2012."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from .problem import ComplexArray, Found, Problem, relative_db, response_and_slope

_MAX_ROUNDS = 20
_TOLERANCE_DEG = 1e-3


class SompLs:
    """Fits Y = (A + B diag(gaps)) X, by turns choosing atoms and solving for their gaps."""

    def __init__(self, problem: Problem, step_deg: float = 2.0) -> None:
        self._sources = problem.sources
        self._grid = Grid(problem.array, problem.sector_deg, step_deg)
        self.grid_deg = self._grid.azimuths_deg
        self._a, self._b = response_and_slope(problem.phase_positions(), self.grid_deg)

    def solve(self, y: ComplexArray) -> Found:
        gaps = np.zeros(len(self._grid))
        for _ in range(_MAX_ROUNDS):
            support, signals = self._pursue(self._a + self._b * gaps, y)
            a, b = self._a[:, support], self._b[:, support]
            gram = (b.conj().T @ b) * (signals @ signals.conj().T).T
            target = np.sum(signals.conj() * (b.conj().T @ (y - a @ signals)), axis=1)
            solved = np.linalg.lstsq(gram, target, rcond=None)[0].real
            previous, gaps = gaps, np.zeros_like(gaps)
            # The model is linear in the gaps only near a grid point.
            gaps[support] = np.clip(solved, -self._grid.step_deg, self._grid.step_deg)
            if converged := bool(np.linalg.norm(gaps - previous) <= _TOLERANCE_DEG):
                break
        powers = np.zeros_like(gaps)
        powers[support] = np.linalg.norm(signals, axis=1) ** 2
        azimuths_deg = self._grid.confine(self.grid_deg + gaps)[support]
        return Found(azimuths_deg[np.argsort(-powers[support])], relative_db(powers), converged)

    def _pursue(self, atoms: ComplexArray, y: ComplexArray) -> tuple[list[int], ComplexArray]:
        """Simultaneous orthogonal matching pursuit: the chosen atoms, and their signals."""
        matched = (atoms / np.linalg.norm(atoms, axis=0)).conj().T.astype(np.complex64)
        support: list[int] = []
        residual = y
        for _ in range(self._sources):
            scores = np.abs(matched @ residual.astype(np.complex64)).sum(axis=1)
            scores[support] = -1
            support.append(int(scores.argmax()))
            signals = np.linalg.pinv(atoms[:, support]) @ y
            residual = y - atoms[:, support] @ signals
        return support, signals
