"""Print the bearings in a recording, window by window.

The antennas' positions and the frequency come from SigMF metadata, unless flags give them.
Azimuths are degrees clockwise from forward. No window spans a retune or a gap.
"""

from __future__ import annotations

import argparse
import functools
import json
import math
import sys
import warnings
from collections.abc import Iterator
from datetime import datetime, timezone
from typing import Any

from .. import messages
from ..array import Array
from ..bindings import core
from ..estimator import MAX_SNAPSHOTS, Estimator, GeometryWarning
from ..formats.log_records import CSV_HEADER, to_csv_rows
from ..formats.recording import Recording
from ..message_fields import is_date
from ..result import Result
from ..study.baselines import BASELINES, Baseline
from . import _recording
from ._calibrated import calibrated

_COLUMNS = {
    "time": 24,
    "offset": 11,
    "frequency_mhz": 13,
    "azimuth_deg": 11,
    "sigma_deg": 9,
    "elevation_deg": 13,
    "el_sigma_deg": 12,
    "power_db": 8,
    "snr_db": 6,
    "rejected": 8,
    "status": 0,
}
_ELEVATION_COLUMNS = ("elevation_deg", "el_sigma_deg")
#: Each source's columns: the key of its list, and its decimals.
_SOURCE_CELLS = {
    "azimuth_deg": ("azimuths_deg", 2),
    "sigma_deg": ("sigmas_deg", 2),
    "elevation_deg": ("elevations_deg", 2),
    "el_sigma_deg": ("elevation_sigmas_deg", 2),
    "power_db": ("powers_db", 1),
    "snr_db": ("snrs_db", 1),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_estimation_arguments(parser)
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="csv has the Bearing Log's columns; json is a line a window, with the keys of the "
        "doa message (default: %(default)s)",
    )


def add_estimation_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `estimates` reads."""
    _recording.add_arguments(parser)
    parser.add_argument(
        "--calibration", metavar="FILE", help="from robustdoa calibrate, or from gr-doa"
    )
    group = parser.add_argument_group("estimator")
    group.add_argument("--sources", type=int, metavar="K", help="how many (default: count them)")
    group.add_argument("--max-sources", type=int, metavar="K", help="the most to count")
    group.add_argument(
        "--snapshots",
        type=int,
        default=8192,
        metavar="T",
        help="in a window; each is one sample from every channel (default: %(default)s)",
    )
    group.add_argument(
        "--hop",
        type=int,
        metavar="T",
        help="from one window's start to the next (default: a window)",
    )
    group.add_argument(
        "--method",
        choices=("adaptive", "admm", *BASELINES),
        metavar="NAME",
        default="adaptive",
        help="%(choices)s. admm is Li et al.'s, and much slower; those after it are for "
        "comparison, and need --sources (default: %(default)s)",
    )
    group.add_argument(
        "--sector", type=float, nargs=2, metavar=("LO", "HI"), help="azimuths to search, in degrees"
    )
    group.add_argument(
        "--target",
        choices=("steady", "bursts"),
        default="steady",
        help="steady sources first, or bursts alone (default: %(default)s)",
    )
    group.add_argument("--elevation", action="store_true", help="find it too; not with a line")


def run(arguments: argparse.Namespace) -> int:
    columns = [name for name in _COLUMNS if arguments.elevation or name not in _ELEVATION_COLUMNS]
    with (
        # The time of a doa message is a date.
        _recording.open_named(arguments, from_zero=arguments.format != "json") as recording,
        _recording.progress_bar(recording) as bar,
    ):
        # On one screen, the bar must make way for each line.
        show = bar.write if sys.stdout.isatty() else print
        for number, fields in enumerate(estimates(arguments, recording)):
            if arguments.format == "json":
                show(json.dumps({key: _finite(value) for key, value in fields.items()}))
            elif arguments.format == "csv":
                show(((b"" if number else CSV_HEADER) + to_csv_rows(fields)).decode().rstrip())
            else:
                header = [] if number else [{name: name for name in columns}]
                rows = (*header, *_table_rows(fields))
                show("\n".join(_table_line(row, columns) for row in rows))
            bar.update(fields["offset"] + fields["snapshots"] - bar.n)
    return 0


def estimates(arguments: argparse.Namespace, recording: Recording) -> Iterator[dict[str, Any]]:
    """A `doa` message's fields for each window."""
    if not 1 <= arguments.snapshots <= MAX_SNAPSHOTS:
        raise ValueError(
            f"--snapshots must be from 1 to {MAX_SNAPSHOTS}, not {arguments.snapshots}"
        )

    @functools.lru_cache(maxsize=4)
    def estimator(array: Array, frequency_hz: float) -> Estimator:
        if arguments.method in BASELINES:
            if arguments.sources is None or arguments.target != "steady" or arguments.elevation:
                raise ValueError(
                    f"--method {arguments.method} needs --sources, and no --target or --elevation"
                )
            return Baseline(
                array, frequency_hz, arguments.sources, arguments.method, arguments.sector
            )
        return Estimator(
            array,
            frequency_hz,
            arguments.sources,
            arguments.method,
            arguments.sector,
            arguments.target,
            arguments.max_sources,
            elevation=arguments.elevation,
        )

    settings = _recording.settings(arguments, recording)
    windows = recording.windows(arguments.snapshots, arguments.hop)
    if arguments.calibration is not None:
        windows = calibrated(windows, recording, arguments.calibration)
    misfits = _MisfitReporter()
    for segment, offset, samples in windows:
        finder = estimator(*settings[segment])
        result = finder.estimate(samples)
        misfits.add(result)
        yield messages.from_result(
            result,
            offset=offset,
            snapshots=samples.shape[1],
            frequency_hz=finder.frequency_hz,
            time=segment.time_at(offset, recording.sample_rate_hz),
        )
    misfits.finish()


class _MisfitReporter:
    """Warns once, as the block does; or at the end, if most of a short recording fitted badly."""

    def __init__(self) -> None:
        self._watch, self._lead, self._warned = core.misfit_watch(), 0, False

    def add(self, result: Result) -> None:
        if result.status == "ok":
            self._lead += 1 if result.misfit_is_high else -1
            self._warn_if(self._watch.update(result.misfit_is_high))

    def finish(self) -> None:
        self._warn_if(self._lead > 0)

    def _warn_if(self, holds: bool) -> None:
        if holds and not self._warned:
            self._warned = True
            warnings.warn(core.MISFIT_ADVICE, GeometryWarning, stacklevel=1)


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become null."""
    if isinstance(value, list):
        return value if math.isfinite(sum(value)) else [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table_rows(fields: dict[str, Any]) -> Iterator[dict[str, str]]:
    """A row for each source, or one of the window alone if there is none."""
    notes = [fields["status"]]
    if not fields["converged"]:
        notes.append("not converged")
    if "impulse_azimuth_deg" in fields:
        notes.append(f"impulses from {fields['impulse_azimuth_deg']:.1f}")
    if fields["bad_channels"]:
        notes.append(f"bad channels {' '.join(map(str, fields['bad_channels']))}")
    if not fields.get("elevation_is_signed", True):
        notes.append("up or down")
    window = {
        "time": _clock(fields.get("time")),
        "offset": str(fields["offset"]),
        "frequency_mhz": f"{fields['frequency_hz'] / 1e6:.4f}",
        "rejected": f"{fields['outlier_fraction']:.1%}",
    }
    for index, burst in enumerate(
        fields.get("bursts") or [False] * max(len(fields["azimuths_deg"]), 1)
    ):
        source = {
            name: f"{fields[key][index]:.{decimals}f}"
            for name, (key, decimals) in _SOURCE_CELLS.items()
            if fields.get(key)
        }
        remarks = [notes[0], *["burst"] * burst, *notes[1:]]
        if fields.get("mirrors_deg"):
            remarks.append(f"mirror at {fields['mirrors_deg'][index]:.1f}")
        yield window | source | {"status": ", ".join(remarks)}


def _clock(time_s: float | None) -> str:
    """A date in UTC, or else seconds."""
    if time_s is None:
        return "-"
    if not is_date(time_s):
        return f"{time_s:.3f}"
    return f"{datetime.fromtimestamp(round(time_s, 3), timezone.utc):%FT%T.%f}"[:-3] + "Z"


def _table_line(row: dict[str, str], columns: list[str]) -> str:
    cells = {name: cell for name, cell in row.items() if cell not in ("nan", "nan%")}
    return "  ".join(cells.get(name, "-").rjust(_COLUMNS[name]) for name in columns)
