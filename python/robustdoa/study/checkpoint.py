"""The trials done so far, in an SQLite file, so that an interruption loses none of them."""

from __future__ import annotations

import contextlib
import hashlib
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from .scores import Errors
from .trials import Point

#: Rises with the file's layout, and with any change to how trials are drawn or scored.
VERSION = 1

_LAYOUT = f"""
    BEGIN;
    CREATE TABLE run (settings TEXT);
    CREATE TABLE trials (
        point TEXT, trial INTEGER, method TEXT, experiment TEXT, errors_deg BLOB,
        PRIMARY KEY (point, trial)
    ) WITHOUT ROWID;
    PRAGMA user_version = {VERSION};
"""


class Checkpoint:
    """A trial is filed under a digest of all its settings, and so never stands in for another."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def missing(self, point: Point, trials: int) -> list[int]:
        """Which of the first `trials` are still to do."""
        rows = self._database.execute("SELECT trial FROM trials WHERE point = ?", [_digest(point)])
        return sorted(set(range(trials)) - {trial for (trial,) in rows})

    def errors(self, point: Point, trials: int) -> Errors:
        rows = self._database.execute(
            "SELECT errors_deg FROM trials WHERE point = ? AND trial < ? ORDER BY trial",
            [_digest(point), trials],
        )
        return np.array([np.frombuffer(errors, "<f8") for (errors,) in rows])

    def add(self, batches: Iterable[tuple[Point, Sequence[int], Errors]]) -> None:
        with self._database:
            for point, trials, errors in batches:
                digest, names = _digest(point), (point.method, point.experiment.name)
                self._database.executemany(
                    "INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?)",
                    [
                        (digest, trial, *names, row.astype("<f8").tobytes())
                        for trial, row in zip(trials, errors, strict=True)
                    ],
                )

    def forget(self, methods: Iterable[str], experiments: Sequence[str]) -> None:
        with self._database:
            self._database.executemany(
                "DELETE FROM trials WHERE method = ? AND experiment = ?",
                [(method, experiment) for method in methods for experiment in experiments],
            )


@contextlib.contextmanager
def open_checkpoint(path: Path, seed: int) -> Iterator[Checkpoint]:
    """Makes the file if need be, and refuses one from another kind of run."""
    # Another NumPy may draw other samples from the same seed.
    settings = f"seed {seed} and NumPy {'.'.join(np.__version__.split('.')[:2])}"
    remedy = "choose another directory, or delete this one to start afresh"
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as database:
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                with database:
                    database.executescript(_LAYOUT)
                    database.execute("INSERT INTO run VALUES (?)", [settings])
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version != VERSION:
                raise ValueError(f"{path} has version {version}, not {VERSION}; {remedy}")
            (stored,) = database.execute("SELECT settings FROM run").fetchone()
            if stored != settings:
                raise ValueError(f"{path} is of a run with {stored}, not {settings}; {remedy}")
            yield Checkpoint(database)
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot use {path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged ({error}); {remedy}") from error


def _digest(point: Point) -> str:
    experiment = point.experiment
    scene = sorted({**experiment.settings, experiment.variable: float(point.value)}.items())
    parameters = sorted(point.parameters.items())
    described = experiment.name, scene, point.method, parameters, point.seed, point.tuning
    return hashlib.blake2b(repr(described).encode(), digest_size=8).hexdigest()
