"""The Calibrator block."""

from __future__ import annotations

import os
import threading
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pmt

from ..arguments import FileName, one_of, whole_number
from ..array import Samples
from ..calibration.checking import DEFAULT_TOLERANCE_DEG, Check, check, require_tolerance
from ..calibration.correction import Calibration, require_channels
from ..calibration.measurement import DEFAULT_SNAPSHOTS, Setup
from ..formats.calibration_file import (
    check_destination,
    read_calibration,
    to_document,
    write_calibration,
)
from ._python_block import SyncBlock
from ._stream_state import StreamState, leading_tags

_IDLE_WAIT_S = 0.001


class calibrator(SyncBlock):
    """Measures each channel's gain, phase and delay, from the streams before they are corrected.

    Any message on the port "calibrate" starts a measurement. A good one is sent on "calibration",
    for `apply_calibration`, and saved; a bad one is neither. "status" tells which, as text.
    Any message on "check" measures only to tell whether a channel has moved since the latest
    calibration, or else since the one at `path`.

    Args:
        channels: How many streams.
        path: The file to save, if any. It replaces the calibration that is there.
        snapshots: How many to measure on, with no gap or retune among them.
        at_start: Whether to measure on the first samples, unasked; or "check".
        tolerance_deg: How far a channel may move and pass a check.
        setup: The fields of `measurement.Setup`. Tags override the frequency and the rate.
    """

    def __init__(
        self,
        channels: int,
        path: FileName | None = None,
        snapshots: int = DEFAULT_SNAPSHOTS,
        *,
        at_start: bool | Literal["check"] = True,
        tolerance_deg: float = DEFAULT_TOLERANCE_DEG,
        **setup: Any,
    ) -> None:
        self._shape = require_channels(channels), whole_number("snapshots", snapshots)
        self._setup = Setup(**setup)
        self._setup.check_size(*self._shape)
        self._tolerance_deg = require_tolerance(tolerance_deg)
        if isinstance(at_start, str):
            one_of("at_start", at_start, ["check"])
        if path is not None:
            check_destination(path)
        super().__init__("calibrator", [np.complex64] * self._shape[0], None)
        self._path = path
        self._state = StreamState()
        self._requested, self._check_requested = threading.Event(), threading.Event()
        self._task = self._measure
        self._samples: Samples | None = None
        self._collected = 0
        self._worker: threading.Thread | None = None
        #: The latest good measurement.
        self.calibration: Calibration | None = None
        #: The latest check that could be made.
        self.last_check: Check | None = None
        if at_start:
            (self.check if at_start == "check" else self.calibrate)()
        self.message_port_register_in(pmt.intern("calibrate"))
        self.set_msg_handler(pmt.intern("calibrate"), self._on_calibrate)
        self.message_port_register_in(pmt.intern("check"))
        self.set_msg_handler(pmt.intern("check"), self._on_check)
        self.message_port_register_out(pmt.intern("calibration"))
        self.message_port_register_out(pmt.intern("status"))

    def calibrate(self) -> None:
        """Measures on the samples that come next."""
        self._requested.set()

    def check(self) -> None:
        """Checks the calibration on the samples that come next, after any measurement."""
        self._check_requested.set()

    def set_azimuth_deg(self, azimuth_deg: float | None) -> None:
        self._setup = replace(self._setup, azimuth_deg=azimuth_deg)

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        self._setup = replace(self._setup, frequency_hz=frequency_hz)

    def set_receiver_gain_db(self, receiver_gain_db: float | None) -> None:
        self._setup = replace(self._setup, receiver_gain_db=receiver_gain_db)

    def stop(self) -> bool:
        if self._worker is not None:
            self._worker.join()
        if self._samples is not None:
            self.logger.warn(
                f"not calibrated: the stream stopped after {self._collected} of the "
                f"{self._shape[1]} snapshots that a measurement takes"
            )
            self._collected = 0
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        tags, count = leading_tags(self, len(input_items), len(input_items[0]))
        if self._worker is not None and self._worker.is_alive():
            count = min(count, len(input_items[0]) - 1)  # see `_collect`
            if not count:
                self._worker.join(_IDLE_WAIT_S)
                return 0
        elif self._requested.is_set():
            self._begin(self._requested, self._measure, "measuring")
        elif self._check_requested.is_set() and self._samples is None:
            self._begin(self._check_requested, self._check, "checking")
        if self._state.follow_run(tags):
            self._collected = 0
        if self._samples is None:
            return count
        return self._collect(self._samples, [row[:count] for row in input_items])

    def _begin(self, request: threading.Event, task: Any, status: str) -> None:
        request.clear()
        self._task, self._samples, self._collected = task, np.empty(self._shape, np.complex64), 0
        self._report(status)

    def _collect(self, samples: Samples, rows: list[Samples]) -> int:
        count = min(len(rows[0]), self._shape[1] - self._collected)
        for stored, row in zip(samples, rows, strict=True):
            stored[self._collected : self._collected + count] = row[:count]
        self._collected += count
        if self._collected < self._shape[1]:
            return count
        setup = replace(
            self._setup,
            frequency_hz=self._state.frequency_hz or self._setup.frequency_hz,
            sample_rate_hz=self._state.rate_hz or self._setup.sample_rate_hz,
        )
        # Measuring here would stall the radio, and an overflow can move the phases just measured.
        self._samples = None
        self._worker = threading.Thread(target=self._task, args=(setup, samples))
        self._worker.start()
        # One sample stays unread meanwhile, so a finite flowgraph cannot end before the result.
        return count - 1

    def _measure(self, setup: Setup, samples: Samples) -> None:
        try:
            calibration, caveats = setup.measure(samples)
        except ValueError as error:
            self._report("failed", [str(error)])
            return
        try:
            if self._path is not None:
                write_calibration(self._path, calibration)
        except (OSError, ValueError) as error:
            caveats.insert(0, f"it was not saved: {error}")
        self.calibration = calibration
        self.message_port_pub(pmt.intern("calibration"), pmt.to_pmt(to_document(calibration)))
        self._report("calibrated", caveats)

    def _check(self, setup: Setup, samples: Samples) -> None:
        try:
            saved = self.calibration
            if saved is None and (self._path is None or not os.path.exists(self._path)):
                raise ValueError("there is no calibration to check; calibrate first")
            saved = saved or read_calibration(self._path or "", len(samples))
            self.last_check = found = check(saved, samples, self._tolerance_deg, **vars(setup))
        except (OSError, ValueError) as error:
            self._report("failed", [str(error)])
            return
        if found.moved:
            self._report("moved", [found.verdict, *found.caveats])
        else:
            self._report("unchanged", found.caveats)

    def _report(self, outcome: str, problems: list[str] | None = None) -> None:
        text = f"{outcome}: {'; '.join(problems)}" if problems else outcome
        (self.logger.warn if problems else self.logger.info)(text)
        status = pmt.intern("status")
        self.message_port_pub(status, pmt.cons(status, pmt.intern(text)))

    def _on_calibrate(self, message: Any) -> None:
        self.calibrate()

    def _on_check(self, message: Any) -> None:
        self.check()
