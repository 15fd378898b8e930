"""Draw the bearings in a log or a recording.

FILE is a Bearing Log's JSON Lines or CSV, the output of robustdoa estimate in either, or a
recording, which is estimated as by robustdoa estimate. Without --output, a window opens.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.log_reader import is_log, read_log
from ..study.log_summary import CLOCKS, Summary
from . import _pictures, _recording, estimate

_LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".jsonl", ".ndjson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    estimate.add_estimation_arguments(parser)
    group = parser.add_argument_group("figure")
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="PNG, SVG or PDF")
    group.add_argument("--overwrite", action="store_true", help="replace an earlier picture")
    group.add_argument(
        "--true-bearings", action="store_true", help="add the logged heading to each azimuth"
    )
    group.add_argument(
        "--against", choices=CLOCKS, help="the horizontal axis (default: the first that FILE has)"
    )


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    figure = _pictures.for_file(output, arguments.overwrite) if output else _pictures.for_window()
    names = [Path(file).name for file in arguments.files]
    title = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
    summary = Summary(arguments.true_bearings)
    for fields in _records(arguments):
        summary.add(fields)
    if not summary.count:
        raise ValueError(f"there is no record in {title} yet")
    if arguments.true_bearings and not summary.has_heading:
        raise ValueError(f"there is no heading in {title}; leave out --true-bearings")
    clock = arguments.against or summary.best_clock()
    if not any(clock in window.clocks for window in summary.windows):
        raise ValueError(f"there is no {clock} in {title}; leave out --against")

    from ..study import log_figure

    figure.set_size_inches(log_figure.SIZE_INCHES)
    log_figure.draw(figure, summary, title, clock)
    if output:
        _pictures.save(figure, output)
    else:
        from matplotlib import pyplot

        pyplot.show()
    return 0


def _records(arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    first = Path(arguments.files[0])
    if first.suffix.lower() in _LOG_SUFFIXES or (first.is_file() and is_log(first)):
        for file in arguments.files:
            yield from read_log(file)
        return
    with _recording.open_named(arguments) as recording, _recording.progress_bar(recording) as bar:
        for fields in estimate.estimates(arguments, recording):
            yield fields
            bar.update(fields["offset"] + fields["snapshots"] - bar.n)
