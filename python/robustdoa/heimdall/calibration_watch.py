"""Whether a frame's calibration was made at its frequency, which its flags do not say.

A retune leaves the tuners' phases random. v1 misses one that it takes as a calibration ends; v2
misses a small step, and every hop of its scanner. Both go on flagging their frames as calibrated.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from ..formats.heimdall import Measurement
from .frames import Header
from .tuning import Tuning, alike_in_v2

# By then a server that means to calibrate has begun, and a scan that goes on has hopped again.
_QUIET_S = 2.0
# A detour, or the calibration that it starts, may be lost with a connection. By then it is over.
_RETRY_DETOUR_S = 30.0

_BY_HAND = (
    "Heimdall runs with --kerberos, so it calibrates only by hand: disconnect the antennas, "
    "recalibrate on its web page (port 8070), and connect them again"
)
_SCANNING = "Another client is scanning, and Heimdall does not calibrate its hops; stop the scan"
_RETUNE = "Retune it by more than 1 kHz, which makes it calibrate"


class Hold(NamedTuple):
    """Why a frame must not pass."""

    fault: str
    #: What the user must do; None if waiting will do.
    remedy: str | None = None


class CalibrationWatch:
    """It outlasts connections and runs, since a reconnection calibrates nothing."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._previous: Header | None = None
        self._exact_hz: float | None = None
        self._is_stale = self._was_scanned = False
        self._changed_at, self._tried_at = 0.0, -math.inf

    def forget_previous(self) -> None:
        """The frames so far were old ones, so a frequency that differs from theirs is no news."""
        self._previous = None

    def note_exact_hz(self, frequency_hz: float) -> None:
        """From v2's control port, which shows the steps that a header rounds away."""
        before_hz, self._exact_hz = self._exact_hz, frequency_hz
        if before_hz and before_hz != frequency_hz and alike_in_v2(before_hz, frequency_hz):
            self._go_stale()

    def judge(self, header: Header) -> Hold | None:
        """Takes every header in turn, and has the radio calibrate if it will not by itself."""
        if header.samples:
            self._follow(header)
        if not (header.fault or self._is_stale):
            return None
        fault = header.fault or "it was retuned, and has not calibrated since"
        if header.is_calibrated_by_hand and not header.noise_source:
            return Hold(fault, _BY_HAND)
        is_quiet = time.monotonic() - self._changed_at > _QUIET_S
        if header.fault or self._tuning.retuning or not is_quiet:
            return Hold(fault, _SCANNING if self._was_scanned else None)
        if time.monotonic() - self._tried_at < _RETRY_DETOUR_S or not self._tuning.has_frequency:
            return Hold(fault, _RETUNE)
        self._tuning.take_detour()
        self._was_scanned, self._tried_at = False, time.monotonic()
        self._changed_at = self._tried_at
        return Hold(fault)

    def _follow(self, header: Header) -> None:
        previous, self._previous = self._previous, header
        if previous is None:
            # Nothing says whether a calibration followed an earlier scan, so make one if possible.
            if header.hops and self._tuning.has_frequency and not header.is_calibrated_by_hand:
                self._go_stale()
        elif header.hops != previous.hops:
            self._go_stale()
            self._was_scanned, self._tried_at = True, -math.inf
        elif header.frequencies_hz != previous.frequencies_hz:
            self._go_stale()
        was_under_way = previous is None or previous.measurement is Measurement.UNDER_WAY
        if header.measurement is Measurement.AHEAD or (
            header.measurement is Measurement.UNDER_WAY and not was_under_way
        ):  # all of it is made at this frequency, and the flags hold frames back until it is
            self._is_stale, self._was_scanned, self._tried_at = False, False, -math.inf

    def _go_stale(self) -> None:
        self._is_stale, self._changed_at = True, time.monotonic()
