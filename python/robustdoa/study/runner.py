"""Runs the study: does the trials that its checkpoint lacks, then writes tables and figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from ..arguments import FileName, whole_number
from ..formats.atomic import write_atomically
from . import figures, tables
from .checkpoint import Checkpoint, open_checkpoint
from .experiments import EXPERIMENTS
from .outcome import OURS, Outcome
from .trials import METHODS, Point
from .tuned import TUNED
from .workers import open_pool

PAPER_TRIALS = 1000
MAX_TRIALS = 100_000
MAX_WORKERS = 1024
CHECKPOINT = "checkpoint.sqlite"

_TRIALS_PER_BATCH = 10


def run_study(
    out: FileName,
    trials: int = PAPER_TRIALS,
    seed: int = 0,
    experiments: Sequence[str] = tuple(EXPERIMENTS),
    methods: Sequence[str] = METHODS,
    redo: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """Fills the directory `out`. The stored trials of the methods in `redo` are done afresh."""
    trials, seed = _within("trials", trials, 1, MAX_TRIALS), _within("seed", seed, 0, 2**31 - 1)
    if workers is not None:
        workers = _within("workers", workers, 1, MAX_WORKERS)
        if scheduler is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")
    experiments = _chosen("experiments", experiments, tuple(EXPERIMENTS))
    methods = _chosen("methods", methods, METHODS)
    redo = _chosen("redo", redo, methods) if redo else []
    plan = {name: points for name in experiments if (points := list(_points(name, methods, seed)))}
    if not plan:
        raise ValueError(f"methods must be some that these experiments compare, such as {OURS}")
    directory = Path(out)
    _claim(directory)

    with open_checkpoint(directory / CHECKPOINT, seed) as checkpoint:
        checkpoint.forget(redo, experiments)
        points = [point for points in plan.values() for point in points]
        _complete(checkpoint, points, trials, workers, scheduler, progress)
        outcomes = [
            Outcome(
                EXPERIMENTS[name],
                {(point.method, point.value): checkpoint.errors(point, trials) for point in points},
            )
            for name, points in plan.items()
        ]
    for name, content in _files(outcomes):
        write_atomically(directory / name, content)
    return outcomes


def _points(name: str, methods: Sequence[str], seed: int) -> Iterator[Point]:
    experiment, tuned = EXPERIMENTS[name], TUNED.get(name, {})
    for method in filter(experiment.compares, methods):
        for value in experiment.values:
            yield Point(experiment, value, method, tuned.get(method, {}), seed)


def _complete(
    checkpoint: Checkpoint,
    points: Sequence[Point],
    trials: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> None:
    batches = []
    for point in points:
        missing = checkpoint.missing(point, trials)
        starts = range(0, len(missing), _TRIALS_PER_BATCH)
        batches += [(point, missing[start : start + _TRIALS_PER_BATCH]) for start in starts]
    if not batches:
        return
    # Early trials go first, so that an interrupted run already holds a whole smaller study.
    batches.sort(key=lambda batch: batch[1][0] // _TRIALS_PER_BATCH)
    total = len(points) * trials
    done = total - sum(len(numbers) for _, numbers in batches)
    with (
        open_pool(workers, scheduler) as pool,
        tqdm(
            total=total,
            initial=done,
            unit=" trials",
            smoothing=0,
            mininterval=1,
            disable=not progress,
        ) as bar,
    ):
        for finished in pool(batches):
            checkpoint.add(finished)
            bar.update(sum(len(numbers) for _, numbers, _ in finished))


def _files(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, bytes]]:
    for outcome in outcomes:
        yield f"{outcome.experiment.name}.csv", tables.scores(outcome)
        yield f"{outcome.experiment.name}.png", figures.scores(outcome)
    yield "beaten.csv", tables.defeats(outcomes)
    yield "penalties.csv", tables.penalties()
    yield "penalties.png", figures.penalties()


def _claim(directory: Path) -> None:
    """Makes the directory. Files in it are replaced only if a study wrote them."""
    if directory.exists() and not directory.is_dir():
        raise ValueError(f"{directory} is a file; name a directory for the study's files")
    directory.mkdir(parents=True, exist_ok=True)
    if (directory / CHECKPOINT).exists():
        return
    for path in directory.iterdir():
        if path.stem in (*EXPERIMENTS, "beaten", "penalties") and path.suffix in (".csv", ".png"):
            raise ValueError(f"the study would overwrite {path}; choose another directory")


def _within(name: str, value: int, lowest: int, highest: int) -> int:
    number = whole_number(name, value)
    if not lowest <= number <= highest:
        raise ValueError(f"{name} must be from {lowest} to {highest}, not {value}")
    return number


def _chosen(name: str, chosen: Sequence[str], known: Sequence[str]) -> list[str]:
    """Each once, in the order of `known`."""
    if not chosen or not set(chosen) <= set(known):
        raise ValueError(f"{name} must be a list of some of {', '.join(known)}, not {chosen!r}")
    return [word for word in known if word in chosen]
