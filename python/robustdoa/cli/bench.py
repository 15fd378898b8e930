"""Time the estimator and the scanner beside plain NumPy MUSIC, and blocks in a flowgraph.

Every figure is a median over rounds in which the contenders take turns. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial

from ..bindings import core
from ..blocks.channel_selector import channel_selector
from ..blocks.doa_estimator import doa_estimator
from ..study import bench
from ..study.bench_block import block_against_bare, selector_against_filters

_TABLES: dict[str, tuple[str, Callable[[int], bench.Rows]]] = {
    "music": ("Time on one core, against plain NumPy MUSIC", bench.against_music),
    "band": ("The scanner, against NumPy MUSIC in every bin", bench.scanner_against_music),
    "selector": (
        "The Channel Selector with its blanker, against its filters alone",
        partial(selector_against_filters, channel_selector),
    ),
    "options": ("Cost of elevation and of a learned response", bench.cost_of_options),
    "block": ("Rate in a flowgraph", partial(block_against_bare, doa_estimator)),
    "admm": ("Method admm against its NumPy reference", bench.admm_against_numpy),
    "snapshots": ("Growth with the window", bench.growth_with_snapshots),
    "channels": ("Growth with the array", bench.growth_with_channels),
}
_ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", choices=_TABLES, default=[*_TABLES], help="tables")
    parser.add_argument("--rounds", type=int, default=21, help="(default: %(default)s)")


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.rounds <= 10_000:
        raise ValueError(f"--rounds must be 1 to 10000, not {arguments.rounds}")
    if not _ONE_BLAS_THREAD.items() <= os.environ.items():
        # BLAS chose its threads when NumPy was imported, so only a new process can have one.
        program = f"import sys, {__package__} as cli; sys.exit(cli.main())"
        flags = ["bench", f"--rounds={arguments.rounds}", "--only", *arguments.only]
        command = [sys.executable, "-c", program, *flags]
        return subprocess.call(command, env=os.environ | _ONE_BLAS_THREAD)
    print(f"SIMD target: {core.simd_target()}. Estimator: 10 dB SNR, impulses on 10% of samples.")
    for name in arguments.only:
        title, measure = _TABLES[name]
        print(f"\n{title}\n", flush=True)
        _print_table(measure(arguments.rounds))
    return 0


def _print_table(rows: bench.Rows) -> None:
    """Aligned for a terminal, and valid Markdown."""
    heading, *body = rows
    widths = [max(map(len, column)) for column in zip(heading, *body, strict=True)]
    for row in (heading, ["-" * width for width in widths], *body):
        cells = (cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        print("|", " | ".join(cells), "|", flush=True)
