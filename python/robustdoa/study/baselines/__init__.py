"""Other direction finders, by name: MUSIC, clipped MUSIC and the five that Li et al. compare with.

The five are re-implementations, not their authors' code.
docs/how-it-works/baselines.md describes them.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arguments import positive_number
from ...array import Array
from ...estimator import Estimator, as_window
from ...result import Result
from .bayes_optimal import BayesOptimal
from .problem import Found, Problem, Solver, clip_moduli
from .sbl_tyler import SblTyler
from .somp_ls import SompLs
from .subspace import ClippedMusic, GmcccMusic, LpMusic, PlainMusic

BASELINES: dict[str, Callable[..., Solver]] = {
    "music": PlainMusic,
    "clipped-music": ClippedMusic,
    "lp-music": LpMusic,
    "gmccc-music": GmcccMusic,
    "bayes-optimal": BayesOptimal,
    "somp-ls": SompLs,
    "sbl-tyler": SblTyler,
}
MAX_SNAPSHOTS = 2**18

# In median samples. The squares of larger ones would leave nothing of the rest in a sum.
_LARGEST_SAMPLE = 1e6


class Baseline(Estimator):
    """An `Estimator` that runs one of `BASELINES`, with its free `parameters` as keywords.

    None of them counts sources, and their results hold NaN for what they do not estimate: error
    bars, powers, SNRs and the outlier fraction. Snapshots that are not finite are left out.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        sources: int,
        method: str,
        sector_deg: Sequence[float] | None = None,
        **parameters: float,
    ) -> None:
        if method not in BASELINES:
            raise ValueError(f"method must be one of {', '.join(BASELINES)}, not {method!r}")
        if sources is None:
            raise ValueError(f"{method} cannot count sources; say how many there are")
        super().__init__(array, frequency_hz, sources, sector_deg=sector_deg)
        known = list(inspect.signature(BASELINES[method]).parameters)[1:]
        for name, value in parameters.items():
            if name not in known:
                raise TypeError(f"{method} has no {name}; it takes {', '.join(known) or 'nothing'}")
            positive_number(name, value)
        problem = Problem(array, self.frequency_hz, int(sources), sector_deg)
        self._solver = BASELINES[method](problem, **parameters)

    @property
    def grid_deg(self) -> NDArray[np.float64]:
        return self._solver.grid_deg

    def estimate(
        self, samples: ArrayLike, *, outliers: bool = False, waveforms: bool = False
    ) -> Result:
        """Bearings in complex `samples`, channels x snapshots, highest peak first."""
        if outliers or waveforms:
            raise ValueError("only the methods adaptive and admm give the outliers and waveforms")
        window = as_window(samples, self._elements)
        if not 1 <= window.shape[1] <= MAX_SNAPSHOTS:
            raise ValueError(
                f"a baseline takes 1 to {MAX_SNAPSHOTS} snapshots at a time, not {window.shape[1]}"
            )
        finite = window[:, np.isfinite(window).all(axis=0)]
        y = finite[:, finite.any(axis=0)].astype(complex)
        if not y.size:
            nothing = Found(np.empty(0), np.zeros(len(self.grid_deg)))
            return self._result(nothing, "no_signal" if finite.size else "bad_samples")
        y /= np.median(np.abs(y[y != 0]))
        found = self._solver.solve(clip_moduli(y, _LARGEST_SAMPLE))
        return self._result(found, "ok" if found.azimuths_deg.size else "no_signal")

    def _result(self, found: Found, status: str) -> Result:
        unknown = np.full(len(found.azimuths_deg), np.nan)
        return Result(
            self.grid_deg,
            status,
            found.azimuths_deg if self.array.is_linear else found.azimuths_deg % 360,
            sigmas_deg=unknown,
            powers_db=unknown.copy(),
            snrs_db=unknown.copy(),
            outlier_fraction=np.nan,
            impulse_azimuth_deg=None,
            bad_channels=[],
            burst=False,
            converged=found.converged,
            spectrum_db=found.spectrum_db.astype(np.float32),
        )
