"""Compare the estimator with other methods, in the experiments of Li et al. and more.

Writes a PNG figure and a CSV table for each experiment. Results depend on the seed, and not on the
number of workers. After an interruption, the same command carries on where it stopped.
"""

from __future__ import annotations

import argparse
import sys

from ..study.experiments import EXPERIMENTS
from ..study.trials import METHODS

_QUICK_TRIALS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default="study",
        metavar="DIR",
        help="for figures, tables and the checkpoint (default: %(default)s)",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--trials", type=int, metavar="N", help="at each point (default: 1000)")
    size.add_argument(
        "--quick",
        dest="trials",
        action="store_const",
        const=_QUICK_TRIALS,
        help="a rough look at everything, with %(const)s trials a point",
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: %(default)s)")
    for flag, names in (("--experiments", tuple(EXPERIMENTS)), ("--methods", METHODS)):
        parser.add_argument(
            flag,
            nargs="+",
            choices=names,
            default=names,
            metavar="NAME",
            help="some of %(choices)s (default: all)",
        )
    parser.add_argument(
        "--redo",
        nargs="+",
        choices=METHODS,
        default=(),
        metavar="METHOD",
        help="discard these methods' stored trials first, as after a change to their code",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://127.0.0.1:8786"
    )


def run(arguments: argparse.Namespace) -> int:
    try:  # the other commands need neither matplotlib nor joblib
        from ..study.runner import PAPER_TRIALS, run_study
    except ModuleNotFoundError as error:
        raise ValueError(f"the study needs {error.name}; install python3-{error.name}") from error
    try:
        outcomes = run_study(
            arguments.out,
            PAPER_TRIALS if arguments.trials is None else arguments.trials,
            arguments.seed,
            arguments.experiments,
            arguments.methods,
            arguments.redo,
            arguments.workers,
            arguments.scheduler,
            progress=True,
        )
    except KeyboardInterrupt:
        without = ", without --redo," if arguments.redo else ""
        print(f"Interrupted. Run the same command{without} to carry on.", file=sys.stderr)
        raise
    print(f"Figures and tables are in {arguments.out}, from {outcomes[0].trials:,} trials a point.")
    beaten = sum(len({defeat.value for defeat in outcome.defeats()}) for outcome in outcomes)
    if beaten:
        print(f"Points at which another method beats adaptive: {beaten}. See beaten.csv.")
    return 0
