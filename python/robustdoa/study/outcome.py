"""An experiment's trials, and what they show."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import scores
from .experiments import Experiment
from .trials import BOUND

OURS = "adaptive"
#: A lead of this many standard errors comes by chance in about one comparison of 700.
BEYOND_CHANCE = 3.0


class Score(NamedTuple):
    """What does not apply is NaN."""

    #: Over the trials that were not lost, as in the paper.
    rmse_deg: float
    lost_share: float
    #: Over all trials, a lost one counting as 3 degrees off.
    capped_rmse_deg: float
    resolved_share: float


class Defeat(NamedTuple):
    """A point at which `method` did better than `adaptive`, beyond chance."""

    value: float
    method: str
    #: The field of `Score` that it did better in.
    measure: str
    theirs: float
    ours: float
    lead_in_sigmas: float


@dataclass(frozen=True)
class Outcome:
    experiment: Experiment
    #: Trials x sources, by method and value of the experiment's variable.
    errors_deg: Mapping[tuple[str, float], scores.Errors]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self.errors_deg))

    @property
    def trials(self) -> int:
        return min(map(len, self.errors_deg.values()))

    @property
    def tests_resolution(self) -> bool:
        return self.experiment.variable == "separation_deg"

    def score(self, method: str, value: float) -> Score:
        errors = self.errors_deg[method, value]
        if method == BOUND:
            return Score(scores.rms(errors), math.nan, math.nan, math.nan)
        lost = scores.lost(errors)
        return Score(
            scores.rms(errors[~lost]),
            float(lost.mean()),
            math.sqrt(scores.capped_squares(errors).mean()),
            float(scores.resolved(errors, value).mean()) if self.tests_resolution else math.nan,
        )

    def defeats(self) -> Iterator[Defeat]:
        """Each method is compared with `adaptive` on the same samples, trial for trial."""
        if OURS not in self.methods:
            return
        for method, value in self.errors_deg:
            if method == BOUND:
                continue
            ours = self._costs(OURS, value)
            for measure, costs in self._costs(method, value).items():
                lead = scores.lead_in_sigmas(costs, ours[measure])
                if lead > BEYOND_CHANCE:
                    both = (getattr(self.score(name, value), measure) for name in (method, OURS))
                    yield Defeat(value, method, measure, next(both), next(both), lead)

    def _costs(self, method: str, value: float) -> dict[str, scores.Errors]:
        errors = self.errors_deg[method, value]
        costs = {"capped_rmse_deg": scores.capped_squares(errors)}
        if self.tests_resolution:
            costs["resolved_share"] = np.where(scores.resolved(errors, value), 0.0, 1.0)
        return costs
