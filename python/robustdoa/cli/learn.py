"""Learn the antennas' real response from a transmitter at known azimuths, and check the wiring.

FILE is a drive of a few circles, recorded with headings; or one recording for each of --azimuths;
or a recording with a --table of times; or a CSV or .npz table from a range or a field solver.
Azimuths are degrees clockwise from forward. A response that makes bearings worse is not saved.
"""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arguments import finite_number, whole_between
from ..array import Array
from ..estimator import MAX_SNAPSHOTS
from ..formats import gain_table
from ..formats.azimuth_table import read_schedule
from ..formats.quantities import parse_number
from ..formats.response_file import check_destination, write_response
from ..geodesy import Place
from ..learning.lesson import Lesson
from ..learning.sightings import MAX_WINDOWS, Listener, Sightings, Signature, pacing
from ..learning.tracks import Report, Transmitter, on_drive, on_schedule
from ..station import require_position
from . import _pictures, _recording
from ._calibrated import calibrated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _recording.add_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="JSON to write (default: only show)")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the report: PNG, SVG or PDF"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier files")
    parser.add_argument("--calibration", metavar="FILE", help="the one that will be used with it")
    parser.add_argument("--snapshots", type=int, metavar="T", help="in a window (default: 0.1 s)")
    group = parser.add_argument_group(
        "where the transmitter was",
        "With none of these, by each recording's spatial:emitter_bearing, or else by the headings, "
        "with the transmitter's bearing as one more unknown.",
    ).add_mutually_exclusive_group()
    group.add_argument("--azimuths", type=float, nargs="+", metavar="DEG", help="one for each FILE")
    group.add_argument("--table", metavar="CSV", help="time and azimuth, or start, end and azimuth")
    group.add_argument(
        "--transmitter",
        type=_place,
        metavar="LAT,LON",
        help="its place, for a drive. Write --transmitter=-33.86,151.21 for a southern one",
    )
    group.add_argument("--bearing", type=float, metavar="DEG", help="its true bearing, if far away")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        check_destination(arguments.output)
        if os.path.exists(arguments.output) and not arguments.overwrite:
            raise ValueError(f"{arguments.output} exists; add --overwrite to replace it")
    figure = arguments.plot and _pictures.for_file(arguments.plot, arguments.overwrite, "--plot")
    is_table = Path(arguments.files[0]).suffix.lower() in gain_table.SUFFIXES
    lesson = _imported(arguments) if is_table else _recorded(arguments)
    print("\n".join(lesson.report()), flush=True)
    if figure:
        from ..study import lesson_figure

        lesson_figure.draw(figure, lesson)
        _pictures.save(figure, arguments.plot)
    if arguments.output is None:
        return int(lesson.wiring.fault != "none")
    lesson.require_helpful()
    write_response(arguments.output, lesson.response)
    print(f"Saved {arguments.output}; give it to robustdoa estimate as --response")
    return 0


def _place(text: str) -> Place:
    try:
        return require_position(*map(parse_number, text.split(",")))
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a latitude and a longitude in degrees, like 48.137,11.575"
        ) from None


def _imported(arguments: argparse.Namespace) -> Lesson:
    name, *others = arguments.files
    if others:
        raise ValueError("give one table of gains, and nothing else; one of times goes in --table")
    table = gain_table.read_gain_table(name, arguments.frequency)
    channels = table.gains.shape[1]
    array = _recording.given_array(arguments, name, channels)
    if array is None and table.positions_m is None:
        raise ValueError(f"{name} does not give where the antennas are; add {_recording.SHAPES}")
    array = array or Array(table.positions_m)  # type: ignore[arg-type]
    if len(array) != channels:
        raise ValueError(f"{name} has gains of {channels} channels, for {len(array)} antennas")
    return Lesson(array, Sightings.exact(table.gains, table.frequencies_hz, table.azimuths_deg))


class _Heard(NamedTuple):
    signature: Signature
    #: Of the window's middle, or NaN.
    time_s: float
    azimuth_deg: float | None


class _Recordings:
    """Listens to one recording after another."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self.listener: Listener | None = None
        self.reports: list[Report] = []
        self.start_s: float | None = None

    def listen(self, files: list[str], azimuth_deg: float | None = None) -> Iterator[_Heard]:
        arguments = argparse.Namespace(**vars(self._arguments) | {"files": files})
        with (
            _recording.open_named(arguments) as recording,
            _recording.progress_bar(recording) as bar,
        ):
            settings, rate_hz = _recording.settings(arguments, recording), recording.sample_rate_hz
            self.reports += recording.reports()
            self.start_s = recording.start_s
            snapshots, hop = pacing(rate_hz)
            if arguments.snapshots is not None:
                snapshots = whole_between("--snapshots", arguments.snapshots, 16, MAX_SNAPSHOTS)
            hop = max(hop, snapshots, recording.snapshots // MAX_WINDOWS)
            windows = recording.windows(snapshots, hop)
            if arguments.calibration is not None:
                windows = calibrated(windows, recording, arguments.calibration)
            for segment, offset, samples in windows:
                array, frequency_hz = settings[segment]
                self.listener = self.listener or Listener(array)
                if not np.array_equal(array.positions_m, self.listener.array.positions_m):
                    raise ValueError(f"the antennas of {recording.name} are not where they were")
                if signature := self.listener.signature(samples, frequency_hz):
                    time_s = segment.time_at(offset + samples.shape[1] // 2, rate_hz)
                    stated_deg = segment.azimuth_deg if azimuth_deg is None else azimuth_deg
                    yield _Heard(signature, np.nan if time_s is None else time_s, stated_deg)
                bar.update(offset - bar.n)


def _recorded(arguments: argparse.Namespace) -> Lesson:
    recordings = _Recordings(arguments)
    heard = [each for part in _parts(arguments) for each in recordings.listen(*part)]
    if recordings.listener is None:
        raise ValueError("the recording is too short for one window")
    recordings.listener.require_signal()
    array, transmitter = (
        recordings.listener.array,
        Transmitter(arguments.transmitter, arguments.bearing),
    )
    stated = [each for each in heard if each.azimuth_deg is not None]
    if stated and arguments.table is None and transmitter.is_unknown:
        signatures, _, azimuths_deg = zip(*stated, strict=True)
        return Lesson(array, Sightings.of(signatures, azimuths_deg))
    if arguments.table is None and not recordings.reports:
        raise ValueError(
            "there are no headings in the recording; add --azimuths or --table, or record with "
            "gpsd Source connected to the SigMF Array Sink's heading port"
        )
    timed = [each for each in heard if np.isfinite(each.time_s)]
    if not timed:
        raise ValueError("the recording gives no times; add --sample-rate HZ")
    signatures, seconds, _ = zip(*timed, strict=True)
    times_s = np.array(seconds)
    if arguments.table is None:
        labelled = on_drive(signatures, times_s, recordings.reports, transmitter, array)
        return Lesson(array, *labelled, is_relative=transmitter.is_unknown)
    schedule = read_schedule(arguments.table, recordings.start_s or 0.0)
    return Lesson(array, *on_schedule(signatures, times_s, schedule, array.positions_m))


def _parts(arguments: argparse.Namespace) -> list[tuple[list[str], float | None]]:
    """Each recording's files, with its azimuth if a flag gives it."""
    files, azimuths_deg = arguments.files, arguments.azimuths
    if azimuths_deg is None:
        is_one = arguments.table or _recording.is_one_recording(arguments)
        return [(files, None)] if is_one else [([file], None) for file in files]
    each, odd = divmod(len(files), len(azimuths_deg))
    if odd:
        raise ValueError(
            f"there are {len(files)} files and {len(azimuths_deg)} azimuths; give one recording "
            "for each azimuth, in the same order"
        )
    return [
        (files[index * each :][:each], finite_number("--azimuths", azimuth_deg))
        for index, azimuth_deg in enumerate(azimuths_deg)
    ]
