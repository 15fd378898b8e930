"""A recording's windows, corrected by the file that --calibration names."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..arguments import FileName
from ..calibration import Calibration, CalibrationWarning
from ..formats.calibration_file import read_calibration
from ..formats.recording import Recording, Segment, Window


def calibrated(windows: Iterable[Window], recording: Recording, path: FileName) -> Iterator[Window]:
    """Delays take samples from outside a window, though never from across a retune or a gap."""
    saved = read_calibration(path, recording.channels)
    warn_once = functools.cache(lambda text: warnings.warn(text, CalibrationWarning, stacklevel=1))
    current, calibration = None, saved
    for segment, offset, samples in windows:
        if segment != current:
            current, (calibration, mismatches) = segment, suited(saved, recording, segment)
            for mismatch in mismatches:
                warn_once(mismatch)
        lead, span = calibration.lead_samples, calibration.span_samples
        first, end = max(offset - lead, segment.start), offset + samples.shape[1]
        if span:
            before = recording.read(first, offset - first)
            after = recording.read(end, min(span - lead, segment.stop - end))
            samples = np.hstack([before, samples, after])
        if samples.shape[1] > span:
            yield Window(segment, first + lead, calibration.apply(samples))
        else:
            warn_once(
                f"windows within {span} snapshots of the end, a retune or a gap were left out, "
                "since the calibration's delays are that far apart"
            )


def suited(
    saved: Calibration, recording: Recording, segment: Segment
) -> tuple[Calibration, list[str]]:
    """The calibration for a segment, and how their settings differ.

    One that was measured on the tuner's whole band is carried over to a signal picked out of it.
    """
    own = signal_hz, rate_hz = segment.frequency_hz, recording.sample_rate_hz
    tuning = tuner_hz, tuner_rate_hz = recording.origin(segment)
    if not (signal_hz and rate_hz and tuner_hz and tuner_rate_hz) or own == tuning:
        return saved, saved.mismatches(*own)
    is_of_signal = (saved.frequency_hz, saved.sample_rate_hz) == own
    if is_of_signal or not math.isclose(saved.sample_rate_hz or tuner_rate_hz, tuner_rate_hz):
        return saved, saved.mismatches(*own)
    of_band = replace(saved, sample_rate_hz=tuner_rate_hz)
    return of_band.for_channel(signal_hz - tuner_hz, rate_hz), saved.mismatches(*tuning)
