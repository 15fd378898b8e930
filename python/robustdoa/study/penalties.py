"""The sparsity-inducing functions of the paper's Figure 1."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..reference import mlc_penalty

# The figure's constants. It does not give p.
_LAMBDA, _GAMMA, _ETA, _P = 1.0, 2.0, 0.4, 0.5


def penalty_curves() -> dict[str, NDArray[np.float64]]:
    """The argument "x", then each function of it."""
    x = np.arange(-200, 201) / 50
    knee = np.minimum(np.abs(x), _GAMMA * _LAMBDA)
    return {
        "x": x,
        "l1": np.abs(x),
        "lp": np.abs(x) ** _P,
        "mc": _LAMBDA * knee - knee**2 / (2 * _GAMMA),
        "mlc": mlc_penalty(x, _LAMBDA, _GAMMA, _ETA),
    }
