"""Sends the user's settings to the control port, one command at a time."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from typing import Any

from ..formats import heimdall_v1 as v1
from ..formats import heimdall_v2 as v2
from ..formats.heimdall import ProtocolError
from ..sockets.address import Address
from ..sockets.link import FAREWELL_S, POLL_S, RETRY_S, Link, Stop, describe
from .frames import Header
from .gate import Gate
from .status import Status
from .tuning import FREQUENCY, Tuning

_REPLY_S = 2.0
# v2 sends its status twice a second.
_STATUS_S = 0.7
# How long v1's frames may take to show a frequency that it has acknowledged.
_SHOWN_S = 10.0


class ControlPort(ABC):
    #: How long after a stop an answer is still awaited.
    _GRACE_S = FAREWELL_S

    def __init__(
        self, address: Address, tuning: Tuning, gate: Gate, status: Status, stop: Stop
    ) -> None:
        self._address, self._tuning, self._gate = address, tuning, gate
        self._status, self._stop = status, stop
        self._warned = self._unanswered = False

    def run(self) -> None:
        while not self._stop.requested():
            # Only a server that sends frames as expected is sure to understand the commands.
            if self._gate.header is None or not self._is_needed():
                self._stop.sleep(POLL_S if self._gate.header else POLL_S / 5)
                continue
            try:
                with Link.connect(self._address, self._waiting) as link:
                    self._converse(link)
            except (OSError, ProtocolError) as error:
                if not self._stop.requested():
                    self._failed(error)

    @abstractmethod
    def _is_needed(self) -> bool: ...

    @abstractmethod
    def _command(self, link: Link, setting: str, value: Any) -> None:
        """Sends one setting, and waits for the answer."""

    @abstractmethod
    def _listen(self, link: Link) -> object:
        """Waits a moment for what comes unasked, a hang-up included."""

    def _may_retune(self, header: Header) -> bool:
        return True

    def _converse(self, link: Link) -> None:
        while not self._stop.requested():
            header = self._gate.header
            if header and (unsent := self._tuning.take_unsent(self._may_retune(header))):
                self._unanswered = True
                self._command(link, *unsent)
                self._warned = self._unanswered = False
            else:
                self._listen(link)

    def _waiting(self, silent_s: float) -> None:
        self._stop.check(self._GRACE_S)

    def _failed(self, error: Exception) -> None:
        """Frames pass meanwhile, tagged with whatever frequency they have."""
        self._gate.rate_due = 0.0
        # With the data port down too, the server has gone, and this port is not to blame.
        unheard = (self._tuning.has_unsent or self._unanswered) and self._gate.header is not None
        if unheard and not self._warned:
            self._warned = True
            self._status.warn(
                f"the control port {self._address} failed ({describe(error)}), so frequency and "
                "gain stay as they are until it answers; check control_port"
            )
        self._unanswered = False
        self._tuning.resend()
        if unheard:
            self._tuning.give_up()
        self._stop.sleep(RETRY_S)


class ControlPortV1(ControlPort):
    # It answers once a frame, and not while it calibrates. An unread answer resets the connection,
    # which ends its control thread.
    _GRACE_S = 15.0
    _sent_hz, _shown_by = 0, 0.0

    def _is_needed(self) -> bool:
        """The port takes one client, so a listener leaves it free."""
        return self._tuning.has_unsent

    def _converse(self, link: Link) -> None:
        self._exchange(link, v1.command(b"INIT"))
        super()._converse(link)

    def _command(self, link: Link, setting: str, value: Any) -> None:
        if setting != FREQUENCY:
            self._exchange(link, v1.gain_command(value))
        # The server would retune to the frequency that it has, and see no cause to calibrate.
        elif not self._gate.header or self._gate.header.frequency_hz != round(value):
            self._exchange(link, v1.frequency_command(value))
            self._sent_hz, self._shown_by = round(value), time.monotonic() + _SHOWN_S

    def _may_retune(self, header: Header) -> bool:
        """Only while the server tracks, with no retune on its way; or if it never gets there."""
        if header.frequency_hz == self._sent_hz:
            self._shown_by = 0.0
        is_tracking = isinstance(header, v1.Header) and header.is_tracking
        is_stuck = self._status.state == "uncalibrated"
        return (is_tracking or is_stuck) and time.monotonic() > self._shown_by

    def _listen(self, link: Link) -> None:
        link.poll(v1.COMMAND_BYTES)

    def _exchange(self, link: Link, command: bytes) -> None:
        link.send(command)
        reply = link.read(v1.COMMAND_BYTES)
        if reply[:4] != v1.ACKNOWLEDGEMENT[:4]:
            raise ProtocolError(f"it answered {reply[:4]!r}, which Heimdall v1 does not")


class ControlPortV2(ControlPort):
    _unfinished, _has_status = b"", False

    def _is_needed(self) -> bool:
        """Even a listener reads it, since it alone gives the sample rate."""
        return True

    def _converse(self, link: Link) -> None:
        self._unfinished, self._has_status, deadline = b"", False, time.monotonic() + _STATUS_S
        while not (self._has_status or time.monotonic() > deadline):
            self._listen(link)
        self._gate.rate_due = 0.0
        super()._converse(link)

    def _command(self, link: Link, setting: str, value: Any) -> None:
        if setting == FREQUENCY:
            self._gate.watch.note_exact_hz(round(value))
            link.send(v2.frequency_command(value))
        else:
            link.send(v2.gain_command(value[0]))
        deadline = time.monotonic() + _REPLY_S
        while not (reply := self._listen(link)):
            if time.monotonic() > deadline or self._stop.requested():
                return  # the frames will tell whether it was obeyed
        if reply["status"] != "success":
            self._tuning.give_up(setting)
            reason = str(reply.get("message"))[:200]
            self._status.warn(f"{self._address} refused the {setting}: {reason!r}")

    def _listen(self, link: Link) -> dict[str, Any] | None:
        """Returns the reply to a command, if one is among the status lines."""
        *lines, self._unfinished = (self._unfinished + link.poll(v2.MAX_LINE_BYTES)).split(b"\n")
        if len(self._unfinished) > v2.MAX_LINE_BYTES:
            raise ProtocolError("it sends no lines of JSON, as Heimdall v2 does")
        reply = None
        for fields in map(v2.unpack_line, lines):
            self._gate.v2_rate_hz = v2.reported_rate_hz(fields) or self._gate.v2_rate_hz
            if frequency_hz := v2.reported_frequency_hz(fields):
                self._gate.watch.note_exact_hz(frequency_hz)
            self._has_status |= "settings" in fields
            if "status" in fields:
                reply = fields
        return reply
