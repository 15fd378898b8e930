"""A batch of trials of one method at one point of an experiment: the unit of work."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..estimator import Estimator
from .baselines import BASELINES, Baseline
from .bound import cramer_rao_deg
from .experiments import FREQUENCY_HZ, Experiment
from .scores import Errors, errors_deg

#: The Cramér-Rao bound runs as a method does. Its errors are its standard deviations.
BOUND = "bound"
METHODS = ("adaptive", "admm", *BASELINES, BOUND)


@dataclass(frozen=True)
class Point:
    """A method, with its free parameters, at one value of an experiment's variable."""

    experiment: Experiment
    value: float
    method: str
    parameters: Mapping[str, float]
    seed: int = 0
    tuning: bool = False

    def run(self, trials: list[int]) -> Errors:
        """Trials x sources. Every method gets the same samples in the same trial."""
        draws = (self.experiment.draw(self.value, n, self.seed, self.tuning) for n in trials)
        if self.method == BOUND:
            return np.array([cramer_rao_deg(scene, truth) for scene, truth in draws])
        kind = Baseline if self.method in BASELINES else Estimator
        array, sources = self.experiment.known_array(self.value, self.seed), self.experiment.sources
        finder = kind(array, FREQUENCY_HZ, sources, self.method, **self.parameters)  # type: ignore[arg-type]
        return np.array(
            [
                errors_deg(finder.estimate(truth.samples).azimuths_deg, scene.azimuths_deg)
                for scene, truth in draws
            ]
        )
