"""The study's CSV files. A cell is empty where a figure does not apply."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence

from .outcome import Outcome, Score
from .penalties import penalty_curves


def scores(outcome: Outcome) -> bytes:
    """A row for each method at each point."""
    fields = [n for n in Score._fields if n != "resolved_share" or outcome.tests_resolution]
    rows = []
    for method, value in outcome.errors_deg:
        score = outcome.score(method, value)
        rows.append([value, method, outcome.trials, *(getattr(score, name) for name in fields)])
    return _csv([outcome.experiment.variable, "method", "trials", *fields], rows)


def defeats(outcomes: Iterable[Outcome]) -> bytes:
    """A row for each point at which another method beat `adaptive`."""
    return _csv(
        ["experiment", "value", "method", "measure", "theirs", "adaptive", "lead_in_sigmas"],
        ([each.experiment.name, *defeat] for each in outcomes for defeat in each.defeats()),
    )


def penalties() -> bytes:
    curves = penalty_curves()
    return _csv(list(curves), zip(*curves.values(), strict=True))


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(_cell, row) for row in rows)])
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.5g}"
    return value
