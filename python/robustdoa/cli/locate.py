"""Locate a transmitter from the log of a drive.

LOG is a Bearing Log that followed a Bearing Tracker with a GPS receiver, or the CSV log of a
KrakenSDR's own software. Several logs, of one station or of several, are taken together.
"""

from __future__ import annotations

import argparse
import os
import warnings
from pathlib import Path

from ..formats import geojson
from ..formats.atomic import require_writable_directory, write_atomically
from ..formats.log_reader import LogWarning, read_log
from ..frequencies import MAX_FREQUENCIES
from ..maps.hunt import Finding, Hunts
from ..maps.location import BY_EYE_DEG, DEFAULT_RANGE_M, Search
from . import _flags, _pictures

_MOST_PANELS = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG")
    parser.add_argument("--frequency", type=_flags.hertz, help="this one alone, such as 433.92M")
    parser.add_argument(
        "--max-range",
        type=_flags.metres,
        default=DEFAULT_RANGE_M,
        metavar="LENGTH",
        help="how far beyond the route the transmitter can be (default: %(default).0f m)",
    )
    parser.add_argument(
        "--mounting-sigma",
        type=float,
        default=BY_EYE_DEG,
        metavar="DEG",
        help="how far askew the array may be: %(default)g, the default, if it was placed by eye; "
        "0.5 if it was aligned on a known transmitter",
    )
    parser.add_argument("--geojson", type=Path, metavar="FILE", help="save the map for a GIS")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw it: PNG, SVG or PDF")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier files")


def run(arguments: argparse.Namespace) -> int:
    search = Search(arguments.max_range, arguments.mounting_sigma)
    for output in filter(None, (arguments.geojson, arguments.picture)):
        require_writable_directory(output)
        if output.exists() and any(map(output.samefile, arguments.logs)):
            raise ValueError(f"{output} is one of the logs; name another file")
        if os.path.lexists(output) and not arguments.overwrite:
            raise ValueError(f"{output} exists; add --overwrite to replace it")
    figure = arguments.picture and _pictures.for_file(arguments.picture, True, "--picture")

    findings = []
    for finding in _gather(arguments.logs, arguments.frequency):
        findings.append(finding.located(search))
        print(_in_words(findings[-1]), flush=True)
    if arguments.geojson:
        write_atomically(arguments.geojson, geojson.encode_hunts(*findings))
    if figure:
        from ..study import hunt_figure

        hunt_figure.draw(figure, findings[:_MOST_PANELS])
        _pictures.save(figure, arguments.picture)
        if len(findings) > _MOST_PANELS:
            print(f"The picture has the first {_MOST_PANELS}; choose another with --frequency.")
    return 0 if any(finding.location for finding in findings) else 1


def _gather(logs: list[str], frequency_hz: float | None) -> list[Finding]:
    """Those with the most bearings first."""
    hunts, refused = Hunts(), 0
    for log in logs:
        for fields in read_log(log):
            try:
                hunts.add(fields)
            except (ValueError, TypeError) as error:
                if not refused:
                    first_fault = f"in {log}: {error}"
                refused += 1
    if refused:
        _warn(f"left out {refused} record(s); the first is {first_fault}")
    if any(hunt.number > MAX_FREQUENCIES for hunt in hunts):
        _warn(f"only the last {MAX_FREQUENCIES} frequencies to be heard were kept")
    findings = sorted((hunt.finding() for hunt in hunts), key=lambda each: -each.bearings)
    if not findings:
        raise ValueError(f"there is no usable record in {', '.join(logs)}")
    if frequency_hz is None:
        return findings
    if chosen := hunts.find(frequency_hz):
        return [chosen.finding()]
    heard = ", ".join(finding.name for finding in findings[:_MOST_PANELS])
    raise ValueError(f"nothing was heard at {frequency_hz / 1e6:.9g} MHz, but at: {heard}")


def _warn(text: str) -> None:
    warnings.warn(text, LogWarning, stacklevel=1)


def _in_words(finding: Finding) -> str:
    fields, location = finding.fields(), finding.location
    if not location:
        return f"{finding.name}: no fix. {fields['advice']}"
    lines = [
        f"{finding.name}: {location.latitude_deg:.6f}, {location.longitude_deg:.6f}",
        location.region_in_words(),
        f"{fields['bearings']:,} bearings from {fields['places']} places, of which "
        f"{fields['agreeing_fraction']:.0%} agree, to {location.error_deg:.1f} degrees",
    ]
    if location.open_ended:
        lines.append("The distance is not known: drive across the bearings.")
    return "\n  ".join(lines)
