"""The Apply Calibration block."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pmt

from ..arguments import FileName, positive_number
from ..array import Samples
from ..calibration.correction import Calibration, require_channels
from ..formats.calibration_file import from_document, read_calibration
from ._splicer import Splicer
from ._stream_state import Tag, leading_tags


class apply_calibration(Splicer):
    """Undoes each channel's gain, phase and delay, to a fraction of a sample.

    The message port "calibration" takes a new one from a `calibrator`. An `rx_gap` marks the
    change, so no window mixes two. Samples that would pair channels across a gap or a retune
    are left out, and counted in the `rx_gap` there.

    Args:
        channels: How many streams.
        calibration: A `Calibration`, or a file of ours or of gr-doa's.
        wait: With no calibration, or no such file yet, send nothing until one comes. Otherwise
            samples pass unchanged, and a missing file is an error.
        frequency_hz: To compare with the calibration's, if no `rx_freq` tag comes.
    """

    def __init__(
        self,
        channels: int,
        calibration: Calibration | FileName | None = None,
        *,
        wait: bool = False,
        frequency_hz: float | None = None,
    ) -> None:
        super().__init__("apply_calibration", require_channels(channels))
        self._wait = wait
        self._neutral = Calibration([0] * self.channels, [0] * self.channels)
        self._active: Calibration | None = None
        self._warned: list[str] = []
        self.set_frequency_hz(frequency_hz)
        self.set_calibration(calibration)
        self.message_port_register_in(pmt.intern("calibration"))
        self.set_msg_handler(pmt.intern("calibration"), self._on_calibration)

    @property
    def calibration(self) -> Calibration | None:
        return self._wanted

    def set_calibration(self, calibration: Calibration | FileName | None) -> None:
        """Takes effect from the next samples on. One that is refused raises and changes nothing."""
        if isinstance(calibration, str | os.PathLike):
            is_awaited = self._wait and not os.path.exists(calibration)
            if is_awaited:
                self.logger.warn(f"there is no file {calibration}; waiting for a calibration")
            calibration = None if is_awaited else read_calibration(calibration, self.channels)
        elif isinstance(calibration, Calibration):
            calibration.require_channels(self.channels)
        elif calibration is not None:
            raise TypeError(f"calibration must be a Calibration or a file, not {calibration!r}")
        self._wanted = calibration

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        self._frequency_hz = (
            None if frequency_hz is None else positive_number("frequency_hz", frequency_hz)
        )

    def start(self) -> bool:
        self._active = None
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        calibration = self._wanted or (None if self._wait else self._neutral)
        is_new = calibration != self._active
        # An `rx_gap` of 0 would lose the time, so a change costs at least one sample.
        needs_gap = is_new and self._active is not None and not self._active.span_samples
        available = 1 if needs_gap else min(map(len, (*input_items, *output_items)))
        tags, count = leading_tags(self, self.channels, available)
        if self.state.follow_run(tags) or is_new:
            self._activate(calibration)
        if calibration is None or needs_gap:
            self.queue_tags(tags)
            self.consume_each(count)
            return 0
        self._warn_of_mismatches(calibration)
        self.queue_tags(map(self._move_with_its_sample, tags))

        end = self.nitems_read(0) + count
        ready = self._correct(calibration, [row[:count] for row in input_items], output_items)
        if ready:
            self.send_tags(end - calibration.span_samples - ready + calibration.lead_samples, ready)
        self.consume_each(count)
        return ready

    def _activate(self, calibration: Calibration | None) -> None:
        """Starts aligning afresh, with none of the samples so far."""
        self._active = calibration
        if calibration is not None:
            self._advances = np.subtract(
                calibration.delays_samples, min(calibration.delays_samples)
            ).tolist()
            self._held = [np.empty(0, np.complex64)] * self.channels

    def _correct(
        self, calibration: Calibration, rows: list[Samples], outputs: list[Samples]
    ) -> int:
        """Writes the samples that have come on all channels, and holds the rest."""
        if len(self._held[0]):
            rows = [np.concatenate(pair) for pair in zip(self._held, rows, strict=True)]
        ready = max(len(rows[0]) - calibration.span_samples, 0)
        calibration.apply_into(rows, [output[:ready] for output in outputs])
        self._held = [row[ready:].copy() for row in rows]
        return ready

    def _move_with_its_sample(self, tag: Tag) -> Tag:
        if tag.describes_stream:  # such tags stay level on all channels
            return tag
        return tag._replace(offset=tag.offset - self._advances[tag.channel])

    def _warn_of_mismatches(self, calibration: Calibration) -> None:
        frequency_hz = self.state.frequency_hz or self._frequency_hz
        mismatches = calibration.mismatches(frequency_hz, self.state.rate_hz)
        for mismatch in mismatches:
            if mismatch not in self._warned:
                self.logger.warn(mismatch)
        self._warned = mismatches

    def _on_calibration(self, message: Any) -> None:
        try:
            self.set_calibration(from_document(pmt.to_python(message), "the message"))
        except (RuntimeError, TypeError, ValueError) as error:
            self.logger.warn(f"keeping the calibration as it is: {error}")
