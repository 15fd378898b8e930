"""The flags and the progress bar of subcommands that read a recording."""

from __future__ import annotations

import argparse
import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate

from tqdm import tqdm

from ..arguments import positive_number
from ..array import Array
from ..formats.positions import read_positions
from ..formats.readers import open_recording
from ..formats.recording import Positions, Recording, Segment
from ..formats.response_file import read_response
from ._flags import hertz, metres

SHAPES = "--ring RADIUS_M, --line SPACING_M or --positions"

# A land mobile radio channel, and the Channel Selector's default in Companion.
_BANDWIDTH_HZ = 25e3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="SigMF, WAV, MAT, .npy, Heimdall v1 frames or raw samples; or a file for each channel",
    )
    group.add_argument(
        "--datatype", metavar="TYPE", help="of raw files: cf32, cf64, ci16, ci8, cu8, ci16_be, ..."
    )
    group.add_argument(
        "--channels", type=int, metavar="M", help="how many a single raw file interleaves"
    )
    group.add_argument(
        "--frequency", type=hertz, metavar="HZ", help="the tuner's, in place of the file's: 433.92M"
    )
    group.add_argument("--sample-rate", type=hertz, metavar="HZ", help="in place of the file's")
    signal = parser.add_argument_group(
        "one signal, blanked and filtered as by the Channel Selector",
        "Snapshots and offsets then count at the filter's output rate, about 1.25 bandwidths.",
    )
    signal.add_argument(
        "--signal", type=hertz, metavar="HZ", help="its radio frequency (default: the tuner's)"
    )
    signal.add_argument("--bandwidth", type=hertz, metavar="HZ", help="(default: 25k)")
    shape = parser.add_argument_group("antennas, in place of the file's; lengths as 0.2 or 20cm")
    shapes = shape.add_mutually_exclusive_group()
    shapes.add_argument(
        "--ring", type=metres, metavar="RADIUS_M", help="channel 0 forward, the rest clockwise"
    )
    shapes.add_argument("--line", type=metres, metavar="SPACING_M", help="channel 0 leftmost")
    shapes.add_argument("--positions", metavar="FILE", help="CSV or JSON: x forward, y left, z up")
    shape.add_argument("--response", metavar="FILE", help="theirs, from robustdoa learn")


@contextmanager
def open_named(
    arguments: argparse.Namespace, *, from_zero: bool = True, to_calibrate: bool = False
) -> Iterator[Recording]:
    """The recording, or its one signal, with the flags' frequency and rate in place of its own.

    With `from_zero`, one that has a rate and no date gets times that count from its start.
    """
    for name in ("frequency", "sample_rate", "signal", "bandwidth"):
        if getattr(arguments, name) is not None:
            positive_number(f"--{name.replace('_', '-')}", getattr(arguments, name))
    files, datatype, channels = arguments.files, arguments.datatype, arguments.channels
    with open_recording(files, datatype=datatype, channels=channels) as recording:
        recording.sample_rate_hz = arguments.sample_rate or recording.sample_rate_hz
        recording.segments = [
            replace(segment, frequency_hz=arguments.frequency or segment.frequency_hz or None)
            for segment in recording.segments
        ]
        if from_zero:
            _count_time_from_zero(recording)
        is_selected = arguments.signal or arguments.bandwidth
        yield _selected(arguments, recording, to_calibrate) if is_selected else recording


def _count_time_from_zero(recording: Recording) -> None:
    segments, rate_hz = recording.segments, recording.sample_rate_hz
    if rate_hz and all(segment.time_s is None for segment in segments):
        recording.segments = [
            replace(segment, time_s=(segment.start + lost) / rate_hz)
            for segment, lost in zip(segments, accumulate(s.lost for s in segments), strict=True)
        ]


def _selected(arguments: argparse.Namespace, recording: Recording, to_calibrate: bool) -> Recording:
    from ._selection import SelectedRecording  # loads GNU Radio's runtime

    missing = {}
    if not recording.sample_rate_hz:
        missing["the sample rate"] = "--sample-rate HZ"
    if not all(segment.frequency_hz for segment in recording.segments):
        missing["the tuner's frequency"] = "--frequency HZ"
    _require(recording, missing)
    bandwidth_hz = arguments.bandwidth or _BANDWIDTH_HZ
    return SelectedRecording(recording, arguments.signal, bandwidth_hz, to_calibrate)


def settings(
    arguments: argparse.Namespace, recording: Recording
) -> dict[Segment, tuple[Array, float]]:
    """Each segment's antennas, those of the flags or else the file's, and its frequency."""
    if recording.channels < 2:
        raise ValueError(
            f"{recording.name} has 1 channel, and a bearing needs 2 or more; name its collection, "
            "or every channel's file"
        )
    given, found = given_array(arguments, recording.name, recording.channels), {}
    response = read_response(arguments.response) if arguments.response else None
    if response and len(response.positions_m) != recording.channels:
        raise ValueError(
            f"{arguments.response} is of another array, with {len(response.positions_m)} elements; "
            f"{recording.name} has {recording.channels} channels"
        )

    @functools.cache
    def array_at(positions_m: Positions | None) -> Array:
        own = positions_m or (response.positions_m if response else ())
        return (given or Array(own)).with_response(response)

    for segment in recording.segments:
        frequency_hz, missing = segment.frequency_hz, {}
        if not (given or segment.positions_m or response):
            missing["where the antennas are"] = SHAPES
        if not frequency_hz:
            missing["the radio frequency"] = "--frequency HZ"
        _require(recording, missing)
        found[segment] = array_at(segment.positions_m), float(frequency_hz or 0)
    return found


def _require(recording: Recording, missing: dict[str, str]) -> None:
    """`missing` has the flag that would give each thing that the file does not."""
    if missing:
        raise ValueError(
            f"{recording.name} does not give {' or '.join(missing)}; "
            f"add {', and '.join(missing.values())}"
        )


def given_array(arguments: argparse.Namespace, name: str, channels: int) -> Array | None:
    """That of the flags, for the file `name`."""
    if arguments.ring is not None:
        return Array.circular(channels, arguments.ring)
    if arguments.line is not None:
        return Array.linear(channels, arguments.line)
    if arguments.positions is None:
        return None
    array = read_positions(arguments.positions)
    if array.elements != channels:
        raise ValueError(
            f"{arguments.positions} has {array.elements} positions, but {name} has {channels} "
            "channels; give one for each"
        )
    return array


def is_one_recording(arguments: argparse.Namespace) -> bool:
    """Whether the files are its channels, and not each a recording."""
    with open_recording(
        arguments.files[0], datatype=arguments.datatype, channels=arguments.channels
    ) as first:
        return first.channels == 1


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
