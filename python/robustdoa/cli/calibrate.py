"""Measure each channel's gain, phase and delay from a recording, and save them.

The recording is of one signal, through a splitter or, with --azimuth, from a pilot transmitter.
Noise reveals delays; a tone does not. Nothing is saved if a channel is dead, incoherent or
drifting. With --check, it tells which channels have moved since an earlier calibration.
"""

from __future__ import annotations

import argparse
import os
import warnings
from collections.abc import Iterator

from ..calibration import Calibration, CalibrationWarning, Check, check
from ..calibration.checking import DEFAULT_TOLERANCE_DEG
from ..calibration.measurement import (
    DEFAULT_MIN_COHERENCE,
    DEFAULT_SNAPSHOTS,
    MAX_SNAPSHOTS,
    MIN_SNAPSHOTS,
    Setup,
)
from ..estimator import Estimator
from ..formats.calibration_file import check_destination, read_calibration, write_calibration
from ..formats.recording import Recording, Segment
from . import _recording
from ._calibrated import suited

# Where the ITU's table of allocations begins.
_LOWEST_RADIO_HZ = 8.3e3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _recording.add_arguments(parser)
    aim = parser.add_mutually_exclusive_group()
    aim.add_argument("-o", "--output", metavar="FILE", help="JSON to write (default: only show)")
    aim.add_argument(
        "--check", metavar="FILE", help="a saved calibration; fails if a channel has moved since"
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        default=DEFAULT_TOLERANCE_DEG,
        metavar="DEG",
        help="how far a channel may move and pass --check (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier calibration")
    group = parser.add_argument_group("measurement")
    group.add_argument(
        "--azimuth", type=float, metavar="DEG", help="the pilot's (default: a splitter is used)"
    )
    group.add_argument("--gain", type=float, metavar="DB", help="the receiver's, for the record")
    group.add_argument(
        "--start", type=int, default=0, metavar="N", help="the first snapshot to use (default: 0)"
    )
    group.add_argument(
        "--snapshots",
        type=int,
        default=DEFAULT_SNAPSHOTS,
        metavar="T",
        help="the most to use (default: %(default)s)",
    )
    group.add_argument(
        "--max-delay", type=int, metavar="SAMPLES", help="(default: a quarter of the snapshots)"
    )
    group.add_argument(
        "--min-coherence",
        type=float,
        default=DEFAULT_MIN_COHERENCE,
        metavar="C",
        help="refuse a channel that correlates less (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    _check_flags(arguments)
    with _recording.open_named(arguments, to_calibrate=True) as recording:
        segment = _segment_at(arguments.start, recording)
        setup = _setup(arguments, recording, segment)
        count = min(arguments.snapshots, segment.stop - arguments.start)
        samples = recording.read(arguments.start, count)
        if arguments.check is not None:
            saved, _ = suited(read_calibration(arguments.check, len(samples)), recording, segment)
            return _report(check(saved, samples, arguments.tolerance, **vars(setup)))
    calibration, caveats = setup.measure(samples)
    if arguments.output is not None:
        write_calibration(arguments.output, calibration)
        if calibration.frequency_hz is None:
            caveats.append("no frequency is recorded, so use at another cannot be warned of")
    for caveat in caveats:
        warnings.warn(caveat, CalibrationWarning, stacklevel=1)
    print("\n".join(_table(calibration)))
    return 0


def _report(found: Check) -> int:
    for caveat in found.caveats:
        warnings.warn(caveat, CalibrationWarning, stacklevel=1)
    print("channel  gain_db  phase_deg  delay_samples  change")
    for channel, (gain, phase, delay) in enumerate(found.changes):
        word = "moved" if channel in found.moved else "ok"
        print(f"{channel:7}  {gain:+7.2f}  {phase:+9.2f}  {delay:+13.3f}  {word:>6}", flush=True)
    if found.moved:
        raise ValueError(f"{found.verdict}; check the cables, and calibrate again")
    print(found.verdict)
    return 0


def _check_flags(arguments: argparse.Namespace) -> None:
    if not MIN_SNAPSHOTS <= arguments.snapshots <= MAX_SNAPSHOTS:
        raise ValueError(
            f"--snapshots must be from {MIN_SNAPSHOTS} to {MAX_SNAPSHOTS}, "
            f"not {arguments.snapshots}"
        )
    antennas = (arguments.ring, arguments.line, arguments.positions, arguments.response)
    if arguments.azimuth is None and any(flag is not None for flag in antennas):
        raise ValueError("add the pilot's --azimuth, or leave the antennas out for a splitter")
    if arguments.output is not None:
        check_destination(arguments.output)
        if os.path.exists(arguments.output) and not arguments.overwrite:
            raise ValueError(f"{arguments.output} exists; add --overwrite to replace it")


def _segment_at(start: int, recording: Recording) -> Segment:
    if not 0 <= start < recording.snapshots:
        raise ValueError(f"--start must be from 0 to {recording.snapshots - 1}, not {start}")
    segment = next(segment for segment in recording.segments if start < segment.stop)
    if segment.stop - start < MIN_SNAPSHOTS and segment.stop < recording.snapshots:
        raise ValueError(
            f"{recording.name} has a gap or a retune after {segment.stop - start} snapshots, too "
            f"few to calibrate on; try --start {segment.stop}"
        )
    return segment


def _setup(arguments: argparse.Namespace, recording: Recording, segment: Segment) -> Setup:
    array, frequency_hz = None, segment.frequency_hz
    if arguments.azimuth is not None:
        array, frequency_hz = _recording.settings(arguments, recording)[segment]
        Estimator(array, frequency_hz)  # warns of a size that does not suit the frequency
    elif frequency_hz and frequency_hz < _LOWEST_RADIO_HZ:
        advice = f"{frequency_hz:g} Hz is no radio frequency; add M if you meant MHz"
        warnings.warn(advice, CalibrationWarning, stacklevel=1)
    return Setup(
        array,
        arguments.azimuth,
        frequency_hz,
        arguments.gain,
        recording.sample_rate_hz,
        arguments.max_delay,
        arguments.min_coherence,
    )


def _table(found: Calibration) -> Iterator[str]:
    yield "channel  gain_db  phase_deg  delay_samples  coherence  fraction_samples"
    columns = found.gains_db, found.phases_deg, found.delays_samples, found.coherences
    for channel, (gain, phase, delay, coherence) in enumerate(zip(*columns, strict=True)):
        shown_delay = str(delay) if found.delays_measured else f"{delay} (assumed)"
        fraction = f"{found.fractions_samples[channel]:.3f}" if found.fractions_samples else "-"
        errors = f"{gain:7.2f}  {phase:9.2f}  {shown_delay:>13}"
        yield f"{channel:7}  {errors}  {coherence:9.3f}  {fraction:>16}"
