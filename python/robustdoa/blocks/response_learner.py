"""The Response Learner block."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import messages
from ..arguments import FileName, finite_number, one_of, positive_number, whole_between
from ..array import Array, Samples, require_array
from ..clocks import steady_time_s
from ..estimator import MAX_SNAPSHOTS
from ..formats.response_file import check_destination, write_response
from ..learning.lesson import Lesson
from ..learning.session import Session
from ..learning.sightings import pacing
from ..learning.tracks import Transmitter
from ..station import checked_report
from ._message_block import Listening, read_navigation
from ._python_block import SyncBlock
from ._status_port import STATUS
from ._stream_state import StreamState, leading_tags

_STATUS_PERIOD_S = 0.5
_ERRORS = "; error {error_before_deg:.1f}° before, {error_after_deg:.1f}° after"
_SEVERITIES = {"idle": "ok", "saved": "ok", "learned": "ok", "failed": "error"}


class response_learner(Listening, SyncBlock):
    """Learns the antennas' response from the streams that the estimator gets, and saves it.

    The azimuths come from gpsd Source on the port "heading" while a vehicle drives circles, or
    else as numbers on "azimuth", where anything else pauses. "command" takes "start", "finish" or
    "cancel": a symbol, a pair, or a dictionary with that under "command" and any of `begin`'s
    arguments. "status" sends the progress and the outcome, as docs/reference/messages.md says.

    Args:
        array: The antennas.
        frequency_hz, sample_rate_hz: Until tags give others.
        path: The file to save, if any. It replaces the response that is there.
        snapshots: In a window; None is a tenth of a second's.
        at_start: Whether to start unasked.
        preview_s: If given, the held-out errors so far are found this often, by the samples' clock.
        lesson: The arguments of `begin`, for the starts that give none.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float | None = None,
        sample_rate_hz: float | None = None,
        path: FileName | None = None,
        *,
        snapshots: int | None = None,
        at_start: bool = True,
        preview_s: float | None = None,
        **lesson: Any,
    ) -> None:
        self._array, self._path, self._defaults = require_array(array), path, lesson
        self._state = StreamState(
            None if frequency_hz is None else positive_number("frequency_hz", frequency_hz),
            None if sample_rate_hz is None else positive_number("sample_rate_hz", sample_rate_hz),
        )
        self._snapshots = snapshots and whole_between("snapshots", snapshots, 16, MAX_SNAPSHOTS)
        self._preview_s = math.inf if preview_s is None else positive_number("preview_s", preview_s)
        _plan(**lesson)
        if path is not None:
            check_destination(path)
        super().__init__("response_learner", [np.complex64] * len(array), None)
        #: The latest that was finished, whether or not it helps.
        self.lesson: Lesson | None = None
        self._lock = threading.RLock()
        self._session: Session | None = None
        self._worker: threading.Thread | None = None
        # Counts starts, finishes and cancellations, so that a worker can tell it was overtaken.
        self._turn = 0
        self._outcome: dict[str, Any] = {"state": "idle", "summary": "Not learning"}
        self._pieces: list[Samples] = []
        self._skip = self._offset = 0
        self._circles, self._previewed_s, self._sent_s = math.inf, math.inf, -math.inf
        self.message_port_register_out(STATUS)
        self.listen("heading", self._on_heading)
        self.listen("azimuth", self._on_azimuth)
        self.listen("command", self._on_command)
        if at_start:
            self.begin()

    def begin(self, **lesson: Any) -> None:
        """Starts afresh, as the command "start" does.

        Args:
            latitude_deg, longitude_deg: The transmitter's place; or
            bearing_deg: its true bearing, if it is far. With neither, its bearing is found.
            circles: Finish unasked once the vehicle has turned this often, and no gap is left.
        """
        transmitter, circles = _plan(**(lesson or self._defaults))
        with self._lock:
            self._circles, self._previewed_s, self._pieces = circles, math.inf, []
            self._enter(Session(self._array, transmitter), state="gathering")

    def finish(self, *, replace: bool = True) -> None:
        """Learns from what was gathered, in the background, and saves it if it helps."""
        with self._lock:
            if self._session is None:
                raise ValueError("nothing is being gathered; send start first")
            session = self._session
            self._enter(None, **session.progress(), state="learning", summary="Learning")
            self._in_background(session, lambda lesson: self._conclude(lesson, replace))

    def cancel(self) -> None:
        with self._lock:
            self._enter(None, state="idle", summary="Not learning")

    def set_azimuth_deg(self, azimuth_deg: float | None) -> None:
        """The transmitter's, from now on. None pauses."""
        azimuth_deg = None if azimuth_deg is None else finite_number("azimuth_deg", azimuth_deg)
        with self._lock:
            if self._session:
                self._session.state_azimuth(azimuth_deg)

    def status(self) -> dict[str, Any]:
        """What the port "status" sends."""
        with self._lock:
            fields = self._outcome | (self._gathering(self._session) if self._session else {})
        severity = _SEVERITIES.get(fields["state"], "waiting")
        fields = {"origin": "learner", "severity": severity} | fields
        return {key: value for key, value in fields.items() if value is not None}

    def start(self) -> bool:
        self._sent_s = -math.inf  # nobody was listening before
        return True

    def stop(self) -> bool:
        with self._lock:
            if self._session and self._session.listener.windows:
                self.finish(replace=not self._session.progress()["uncovered_deg"])
        if self._worker:
            self._worker.join()
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        tags, count = leading_tags(self, len(input_items), len(input_items[0]))
        with self._lock:
            if self._state.follow_run(tags):
                self._pieces = []
            self._offset = self.nitems_read(0)
            if self._session and self._state.frequency_hz:
                count = self._gather(self._session, [row[:count] for row in input_items])
            self._offset += count
            if time.monotonic() - self._sent_s > _STATUS_PERIOD_S:
                self._send()
        return count

    def _gather(self, session: Session, rows: list[Samples]) -> int:
        if self._skip:
            count = min(self._skip, len(rows[0]))
            self._skip -= count
            return count
        snapshots, hop = pacing(self._state.rate_hz)
        snapshots = self._snapshots or snapshots
        wanted = snapshots - sum(piece.shape[1] for piece in self._pieces)
        self._pieces.append(np.array([row[:wanted] for row in rows]))
        if len(rows[0]) < wanted:
            return len(rows[0])
        time_s = self._time_s(self._offset + wanted - snapshots / 2)
        session.add_window(np.hstack(self._pieces), self._state.frequency_hz, time_s)
        self._pieces, self._skip = [], max(hop - snapshots, 0)
        self._previewed_s = min(self._previewed_s, time_s)
        is_busy = self._worker and self._worker.is_alive()
        has_circled = session.turned_deg >= 360 * self._circles
        if session.is_full or (has_circled and not session.progress()["uncovered_deg"]):
            self.finish()
        elif time_s - self._previewed_s >= self._preview_s and not is_busy:
            self._previewed_s = time_s
            self._in_background(session, self._preview)
        return wanted

    def _time_s(self, offset: float) -> float:
        """By the samples' clock, or else by counting them, or else by the computer's clock."""
        state = self._state
        if not state.rate_hz:
            return steady_time_s()
        time_s = state.time_at(self._offset)
        lost = state.total_lost if math.isfinite(state.total_lost) else 0
        start_s = (self._offset + lost) / state.rate_hz if time_s is None else float(time_s)
        return start_s + (offset - self._offset) / state.rate_hz

    def _gathering(self, session: Session) -> dict[str, Any]:
        fields = session.progress()
        fields["summary"] = f"Learning: {fields['covered_fraction']:.0%} covered"
        if "error_after_deg" in self._outcome:
            fields["summary"] += _ERRORS.format(**self._outcome)
        if not self._state.frequency_hz:
            fields["advice"] = "The frequency is unknown. Set it, or use a source that tags it."
        elif not session.hears:
            fields["advice"] = "No signal stands out. Tune to a steady transmitter."
        elif not session.has_azimuth:
            fields["advice"] = "Drive on, so that the GPS gives a heading; or state an azimuth."
        return fields

    def _in_background(self, session: Session, then: Callable[[Lesson], dict[str, Any]]) -> None:
        """Learning here would stall the radio. What `then` returns joins the status."""
        turn, earlier, learn = self._turn, self._worker, session.homework()

        def run() -> None:
            if earlier:
                earlier.join()
            try:
                lesson = learn()
                with self._lock:
                    if turn == self._turn:
                        self._send(**then(lesson))
            except (OSError, ValueError, np.linalg.LinAlgError) as error:
                with self._lock:
                    if turn == self._turn and self._session is None:  # a preview may be too early
                        self.logger.warn(f"no response was saved: {error}")
                        self._send(state="failed", summary="Not learned", advice=str(error))

        self._worker = threading.Thread(target=run, name="response_learner")
        self._worker.start()

    def _preview(self, lesson: Lesson) -> dict[str, Any]:
        self._outcome |= _scores(lesson)
        self.logger.info(self.status()["summary"])
        return {}

    def _conclude(self, lesson: Lesson, replace: bool) -> dict[str, Any]:
        self.lesson, report = lesson, "\n".join(lesson.report())
        self.logger.info(report)
        self._outcome |= _scores(lesson) | {"report": report, "relative": False}
        self._outcome["uncovered_deg"] = [edge for gap in lesson.uncovered_deg for edge in gap]
        lesson.require_helpful()
        fields = {"state": "learned", "summary": "Learned" + _ERRORS.format(**self._outcome)}
        if lesson.wiring.fault != "none":
            fields |= {"severity": "warning", "advice": lesson.wiring.advice}
        if self._path is None:
            return fields
        if not replace and os.path.exists(self._path):
            raise ValueError(f"it was stopped with sectors not covered, so {self._path} is kept")
        write_response(self._path, lesson.response)
        return fields | {"state": "saved"}

    def _enter(self, session: Session | None, **outcome: Any) -> None:
        self._session, self._outcome, self._turn = session, outcome, self._turn + 1
        self._send()

    def _send(self, **news: Any) -> None:
        self._outcome |= news
        self._sent_s = time.monotonic()
        self.message_port_pub(STATUS, messages.to_pmt(self.status()))

    def _on_heading(self, message: Any) -> None:
        report = checked_report(read_navigation(message))
        with self._lock:
            if self._session and not self._session.is_full:
                self._session.add_report(report, self._time_s(self._offset))

    def _on_azimuth(self, message: Any) -> None:
        value = pmt.cdr(message) if pmt.is_pair(message) else message
        self.set_azimuth_deg(pmt.to_python(value) if pmt.is_number(value) else None)

    def _on_command(self, message: Any) -> None:
        if pmt.is_pair(message) and pmt.is_symbol(pmt.cdr(message)):
            message = pmt.cdr(message)
        fields = {"command": str(message)} if pmt.is_symbol(message) else messages.to_dict(message)
        actions: dict[str, Any] = {
            "start": self.begin,
            "finish": self.finish,
            "cancel": self.cancel,
        }
        command = one_of("command", fields.pop("command", None), actions)
        actions[command](**fields if command == "start" else {})


def _plan(
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    bearing_deg: float | None = None,
    circles: float | None = None,
) -> tuple[Transmitter, float]:
    place: Any = (
        None if latitude_deg is None and longitude_deg is None else (latitude_deg, longitude_deg)
    )
    turns = math.inf if circles is None else positive_number("circles", circles)
    return Transmitter(place, bearing_deg), turns


def _scores(lesson: Lesson) -> dict[str, Any]:
    before_deg, after_deg = lesson.held_out.rms_deg.tolist()
    return {"error_before_deg": before_deg, "error_after_deg": after_deg}
