"""From azimuths to errors, and from errors, trials x sources, to the study's figures of merit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Errors = NDArray[np.float64]

#: The paper leaves errors this large out of its RMSE.
LOST_DEG = 3.0
_MISSING_DEG = 180.0


def errors_deg(found_deg: Sequence[float] | Errors, truth_deg: Sequence[float]) -> Errors:
    """Each source's error, under the pairing that fits best. One that was not found is 180 off."""
    padded = [*found_deg, *[math.nan] * (len(truth_deg) - len(found_deg))]
    pairings = np.array(list(itertools.permutations(padded, len(truth_deg))))
    errors = np.nan_to_num((pairings - truth_deg + 180) % 360 - 180, nan=_MISSING_DEG)
    return errors[np.argmin(np.sum(errors**2, axis=1))]


def lost(errors: Errors) -> NDArray[np.bool_]:
    return np.abs(errors).max(axis=1) >= LOST_DEG


def resolved(errors: Errors, separation_deg: float) -> NDArray[np.bool_]:
    """The paper's test: each error is under half the separation."""
    return np.abs(errors).max(axis=1) < separation_deg / 2


def rms(errors: Errors) -> float:
    """NaN if there are none."""
    return math.sqrt(np.mean(errors**2)) if errors.size else math.nan


def capped_squares(errors: Errors) -> Errors:
    """Each trial's mean square, a lost one counting as `LOST_DEG` off: losing it never pays."""
    return np.where(lost(errors), LOST_DEG**2, np.mean(errors**2, axis=1))


def lead_in_sigmas(costs: Errors, other_costs: Errors) -> float:
    """By how many standard errors `costs` are the lower, trial for trial."""
    gains = other_costs - costs
    return float(gains.sum() / math.sqrt(np.sum(gains**2))) if gains.any() else 0.0
