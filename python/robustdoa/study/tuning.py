"""Chooses each baseline's free parameters for each experiment, on trials that no study sees.

Run as a program, it prints the module `tuned`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .experiments import EXPERIMENTS, Experiment
from .scores import capped_squares
from .trials import Point

TRIALS_PER_POINT = 12

CANDIDATES: dict[str, list[dict[str, float]]] = {
    "clipped-music": [{"limit": limit} for limit in (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5)],
    "lp-music": [{"epsilon": epsilon} for epsilon in (0.1, 0.5, 1, 2)],
    "gmccc-music": [
        {"shape": shape, "width": width} for shape in (1, 1.5, 2) for width in (2, 3, 5, 8)
    ],
    "bayes-optimal": [
        {"iterations": iterations, "start_noise": noise}
        for iterations, noise in ((100, 0.1), (100, 1), (200, 0.1), (200, 1), (400, 1))
    ],
    "somp-ls": [{"step_deg": step_deg} for step_deg in (0.5, 1, 2, 4)],
    "sbl-tyler": [{"patience": patience} for patience in (10, 30)],
}


def best_parameters(
    experiment: Experiment, method: str, candidates: Sequence[dict[str, float]]
) -> dict[str, float]:
    """Those with the least geometric mean, over the experiment's points, of the capped error."""

    def cost(parameters: dict[str, float]) -> float:
        points = (Point(experiment, x, method, parameters, tuning=True) for x in experiment.values)
        trials = list(range(TRIALS_PER_POINT))
        return sum(np.log(capped_squares(point.run(trials)).mean()) for point in points)

    return min(candidates, key=cost)


def main() -> None:
    print(
        '"""Each baseline\'s parameters in each experiment, as the module `tuning` prints them."""'
    )
    print("\nTUNED: dict[str, dict[str, dict[str, float]]] = {")
    for name, experiment in tqdm(EXPERIMENTS.items(), unit="experiment", disable=None):
        if not (methods := list(filter(experiment.compares, CANDIDATES))):
            continue
        print(f'    "{name}": {{')
        for method in methods:
            best = best_parameters(experiment, method, CANDIDATES[method])
            print(f"        {method!r}: {best},".replace("'", '"'), flush=True)
        print("    },")
    print("}")


if __name__ == "__main__":
    main()
