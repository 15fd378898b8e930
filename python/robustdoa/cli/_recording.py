"""The flags and the progress bar of subcommands that read a recording."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ..array import Array
from ..formats.positions import read_positions
from ..formats.readers import open_recording
from ..formats.recording import Recording, Segment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="SigMF (file, collection or archive), .npy, Heimdall v1 frames, or raw files in order",
    )
    group.add_argument(
        "--datatype", metavar="TYPE", help="of raw files: cf32, cf64, ci16, ci8, cu8, ci16_be, ..."
    )
    group.add_argument(
        "--channels", type=int, metavar="M", help="how many a single raw file interleaves"
    )
    group.add_argument("--frequency", type=float, metavar="HZ", help="in place of the file's")
    shape = parser.add_argument_group("antennas, in place of the file's")
    shapes = shape.add_mutually_exclusive_group()
    shapes.add_argument(
        "--ring", type=float, metavar="RADIUS_M", help="channel 0 forward, the rest clockwise"
    )
    shapes.add_argument("--line", type=float, metavar="SPACING_M", help="channel 0 leftmost")
    shapes.add_argument("--positions", metavar="FILE", help="CSV or JSON: x forward, y left, z up")


def open_named(arguments: argparse.Namespace) -> Recording:
    return open_recording(arguments.files, datatype=arguments.datatype, channels=arguments.channels)


def settings(
    arguments: argparse.Namespace, recording: Recording
) -> dict[Segment, tuple[Array, float]]:
    """Each segment's antennas and frequency: those of the flags, or else the file's."""
    if recording.channels < 2:
        raise ValueError(
            f"{recording.name} has 1 channel, and a bearing needs 2 or more; name its collection, "
            "or every channel's file"
        )
    given_array, found = _given_array(arguments, recording), {}
    for segment in recording.segments:
        frequency_hz = segment.frequency_hz if arguments.frequency is None else arguments.frequency
        missing = {}
        if given_array is None and segment.positions_m is None:
            missing["where the antennas are"] = "--ring RADIUS_M, --line SPACING_M or --positions"
        if arguments.frequency is None and not frequency_hz:
            missing["the radio frequency"] = "--frequency HZ"
        if missing:
            raise ValueError(
                f"{recording.name} does not give {' or '.join(missing)}; "
                f"add {', and '.join(missing.values())}"
            )
        found[segment] = given_array or Array(segment.positions_m or ()), float(frequency_hz or 0)
    return found


def _given_array(arguments: argparse.Namespace, recording: Recording) -> Array | None:
    if arguments.ring is not None:
        return Array.circular(recording.channels, arguments.ring)
    if arguments.line is not None:
        return Array.linear(recording.channels, arguments.line)
    if arguments.positions is None:
        return None
    array = read_positions(arguments.positions)
    if array.elements != recording.channels:
        raise ValueError(
            f"{arguments.positions} has {array.elements} positions, but {recording.name} has "
            f"{recording.channels} channels; give one for each"
        )
    return array


@contextmanager
def progress_bar(recording: Recording) -> Iterator[tqdm]:
    """Counts snapshots on standard error, if that is a terminal."""
    with tqdm(
        total=recording.snapshots,
        unit="S",
        unit_scale=True,
        leave=False,
        disable=not sys.stderr.isatty(),
    ) as bar:
        yield bar
