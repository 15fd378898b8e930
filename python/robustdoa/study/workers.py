"""Spreads batches of trials over this machine's processes, or over a Dask cluster."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Iterator, Sequence

import joblib

from .scores import Errors
from .trials import Point

Batch = tuple[Point, list[int]]
Finished = list[tuple[Point, list[int], Errors]]
#: Runs batches a round at a time, and yields each round as it ends.
Pool = Callable[[Sequence[Batch]], Iterator[Finished]]

_BATCHES_PER_WORKER = 8
_PATIENCE_S = 10


@contextlib.contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """`workers` processes, by default one a core; or the workers of the Dask `scheduler`."""
    backend = _local(workers or joblib.cpu_count()) if scheduler is None else _cluster(scheduler)
    with backend as count, joblib.Parallel(batch_size=1, pre_dispatch="all") as parallel:
        size = 1 if count == 1 else count * _BATCHES_PER_WORKER

        def run(batches: Sequence[Batch]) -> Iterator[Finished]:
            for first in range(0, len(batches), size):
                chosen = batches[first : first + size]
                results = parallel(joblib.delayed(Point.run)(*batch) for batch in chosen)
                yield [(*batch, errors) for batch, errors in zip(chosen, results, strict=True)]

        yield run


@contextlib.contextmanager
def _local(workers: int) -> Iterator[int]:
    # joblib would run a single job in this process, where BLAS has threads and may round
    # otherwise. So one worker is a pool of two that is given one batch at a time.
    with joblib.parallel_backend("loky", n_jobs=max(workers, 2), inner_max_num_threads=1):
        yield workers


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[int]:
    try:
        import distributed
    except ImportError as error:
        raise ValueError("a scheduler needs Dask; install python3-distributed") from error
    try:
        client = distributed.Client(address, timeout=_PATIENCE_S)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {address!r} ({error}); give the address that it "
            "printed, such as tcp://127.0.0.1:8786"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except distributed.TimeoutError as error:
            raise OSError(f"the Dask scheduler at {address} has no workers; start some") from error
        try:
            client.run(importlib.import_module, Point.__module__)
        except ImportError as error:
            raise OSError(f"a worker of {address} lacks gr-robustdoa ({error})") from error
        with joblib.parallel_backend("dask", n_jobs=-1, client=client):
            yield sum(client.nthreads().values())
