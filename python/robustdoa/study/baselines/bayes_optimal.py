"""Bayes-optimal: a re-implementation of Dai and So, IEEE Trans. Signal Processing 66(3), 2018.

It follows the published idea, not the published text: mean-field updates for Y = A X + E + W, with
a Gamma prior on the precision of each row of X, of each outlier in E, and of the noise W.
"""

from __future__ import annotations

import numpy as np

from ...arguments import whole_number
from ..grid import Grid
from .problem import (
    ComplexArray,
    Found,
    Problem,
    RealArray,
    clip_moduli,
    quadratic_forms,
    relative_db,
    response_and_slope,
)

# The shape and the rate of every Gamma prior.
_PRIOR = 1e-6
_ITERATIONS_PER_MOVE = 4
# A row with this share of the weakest source's power is active.
_ACTIVE_SHARE = 0.05


class BayesOptimal:
    """Runs for `iterations`, from a noise power of `start_noise` squared median samples.

    The count is a parameter because, run for long, the outliers absorb the noise as well.
    """

    def __init__(
        self,
        problem: Problem,
        step_deg: float = 2.0,
        iterations: float = 200,
        start_noise: float = 0.1,
    ) -> None:
        self._sources, self._positions = problem.sources, problem.phase_positions()
        self._iterations, self._start_noise = whole_number("iterations", iterations), start_noise
        self._grid = Grid(problem.array, problem.sector_deg, step_deg)
        self.grid_deg = self._grid.azimuths_deg

    def solve(self, y: ComplexArray) -> Found:
        elements, snapshots = y.shape
        azimuths_deg = self.grid_deg.copy()
        a = response_and_slope(self._positions, azimuths_deg)[0]
        identity = np.eye(elements)
        # Each of these is a variance, the reciprocal of the model's precision.
        noise, rows = self._start_noise, np.full(len(self._grid), 1 / len(self._grid))
        cleaned = clip_moduli(y, 2)
        outliers = np.abs(y - cleaned) ** 2 + noise
        for iteration in range(1, self._iterations + 1):
            # By Woodbury's identity X has the mean diag(rows) A^H z, so it is never formed.
            precision = np.linalg.inv((a * rows) @ a.conj().T + noise * identity)
            z = precision @ cleaned
            powers = rows**2 * quadratic_forms(a, z @ z.conj().T)
            explained = rows * quadratic_forms(a, precision)
            misfit = y - cleaned + noise * z
            if iteration % _ITERATIONS_PER_MOVE == 0:
                self._move_active(azimuths_deg, a, rows, powers, noise, precision, z)

            shares = outliers / (outliers + noise)
            misfit_powers = misfit.real**2 + misfit.imag**2
            cleaned, doubts = y - shares * misfit, noise * shares
            outliers = (_PRIOR + shares**2 * misfit_powers + doubts) / (_PRIOR + 1)
            rows = (_PRIOR + powers + snapshots * rows * (1 - explained)) / (_PRIOR + snapshots)
            left = ((1 - shares) ** 2 * misfit_powers + doubts).sum()
            noise = (_PRIOR + left + snapshots * noise * explained.sum()) / (_PRIOR + y.size)
        return Found(azimuths_deg[self._grid.peaks(powers, self._sources)], relative_db(powers))

    def _move_active(
        self,
        azimuths_deg: RealArray,
        a: ComplexArray,
        rows: RealArray,
        powers: RealArray,
        noise: float,
        precision: ComplexArray,
        z: ComplexArray,
    ) -> None:
        """The linearised step that most lowers the expected misfit. Updates `azimuths_deg`, `a`."""
        peaks = self._grid.peaks(powers, self._sources)
        active = np.flatnonzero(powers > _ACTIVE_SHARE * powers[peaks].min(initial=powers.max()))
        response, slope = response_and_slope(self._positions, azimuths_deg[active])
        weighted, snapshots = response * rows[active], z.shape[1]
        excess = (z @ z.conj().T - snapshots * precision) @ weighted
        moments = weighted.conj().T @ excess + np.diag(snapshots * rows[active])
        curvature = ((slope.conj().T @ slope) * moments.T).real
        curvature += 1e-9 * np.diag(moments.diagonal().real)  # a line has no slope at end-fire
        gradient = noise * np.sum(slope.conj() * excess, axis=0).real
        moved = azimuths_deg[active] + np.linalg.solve(curvature, gradient)
        home, reach = self.grid_deg[active], self._grid.step_deg
        azimuths_deg[active] = self._grid.confine(np.clip(moved, home - reach, home + reach))
        a[:, active] = response_and_slope(self._positions, azimuths_deg[active])[0]
