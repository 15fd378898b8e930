"""A Heimdall client: a thread on each port, and a queue of calibrated frames."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..arguments import finite_number, number_between, whole_between, whole_number
from ..formats import heimdall, heimdall_v1, heimdall_v2
from ..sockets.address import remote_address
from ..sockets.link import FAREWELL_S, Stop
from .calibration_watch import CalibrationWatch
from .control_port import ControlPortV1, ControlPortV2
from .data_port import DataPortV1, DataPortV2
from .frames import Frame, FrameQueue
from .gate import Gate
from .status import Status
from .tuning import FREQUENCY, GAIN, Tuning

_MOST_CHANNELS = 16
_JOIN_S = FAREWELL_S + 0.4

# Threads that may owe a v1 server the reading of an answer, even after a stop.
_indebted: WeakKeyDictionary[threading.Thread, Stop] = WeakKeyDictionary()


@atexit.register
def _take_leave() -> None:
    """The end of the program would hang up on such a server, and kill it."""
    threads = dict(_indebted)
    for stop in threads.values():
        stop.request()
    for thread in threads:
        thread.join()


def wire_format(protocol: int) -> Any:
    """The module that describes a protocol."""
    if whole_number("protocol", protocol) not in (1, 2):
        raise ValueError(f"protocol must be 1 or 2, for Heimdall v1 or v2, not {protocol!r}")
    return heimdall_v1 if protocol == 1 else heimdall_v2


class Client:
    """The arguments are those of `kraken_source`; `publish` gets the reports of `Status`."""

    def __init__(
        self,
        protocol: int,
        host: str,
        data_port: int | None,
        control_port: int | None,
        channels: int,
        guard_s: float,
        downconverter: bool,
        publish: Callable[[dict[str, Any]], None],
    ) -> None:
        self.wire = wire_format(protocol)
        self._data = remote_address(host, "data_port", data_port, self.wire.DATA_PORT)
        self._control = remote_address(host, "control_port", control_port, self.wire.CONTROL_PORT)
        if self._data == self._control:
            raise ValueError(f"data_port and control_port are both {self._data.port}")
        self.channels = whole_between("channels", channels, 1, _MOST_CHANNELS)
        self._guard_s = number_between("guard_s", guard_s, 0, 60)
        if downconverter and protocol == 1:
            raise ValueError("only Heimdall v2 drives a downconverter; set protocol to 2")
        self._highest_hz = (
            heimdall_v2.HIGHEST_DOWNCONVERTED_HZ if downconverter else heimdall.HIGHEST_FREQUENCY_HZ
        )
        self.queue, self.status = FrameQueue(), Status(self._data, publish)
        self._tuning, self._stop = Tuning(), Stop()
        self._watch = CalibrationWatch(self._tuning)
        self._gate: Gate
        self._threads: dict[str, threading.Thread] = {}

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        if frequency_hz is not None:
            frequency_hz = finite_number("frequency_hz", frequency_hz)
            if not heimdall.LOWEST_FREQUENCY_HZ <= frequency_hz <= self._highest_hz:
                raise ValueError(
                    f"frequency_hz must be from {heimdall.LOWEST_FREQUENCY_HZ / 1e6:g}e6 to "
                    f"{self._highest_hz / 1e6:g}e6 (in Hz, not MHz), not {frequency_hz:g}"
                )
        self._tuning.request(FREQUENCY, frequency_hz)

    def set_gain_db(self, gain_db: float | Sequence[float] | None) -> None:
        self._tuning.request(GAIN, None if gain_db is None else self._gain_for_each(gain_db))

    def start(self) -> None:
        self._stop, self.queue = Stop(), FrameQueue()
        self._gate = gate = Gate(
            self.channels, self._guard_s, self._tuning, self._watch, self.status, self.queue
        )
        gate.interrupt()  # since any earlier run
        self._tuning.resend()
        self.status.enter("connecting")
        is_v1 = self.wire is heimdall_v1
        data, control = (DataPortV1, ControlPortV1) if is_v1 else (DataPortV2, ControlPortV2)
        jobs = {
            "heimdall data": data(self._data, gate, self.queue, self.status, self._stop).run,
            "heimdall control": control(
                self._control, self._tuning, gate, self.status, self._stop
            ).run,
        }
        for name, job in jobs.items():
            # Daemons, since a program may end without stopping its flowgraph.
            arguments = self._threads.get(name), job
            thread = threading.Thread(None, _run_after, name, arguments, daemon=True)
            thread.start()
            self._threads[name] = thread
            if is_v1:
                _indebted[thread] = self._stop

    def next_frame(self, timeout_s: float, samples: int = 1) -> Frame | None:
        """v2's first frames wait for the control port, lest they be tagged with a guessed rate."""
        if self.wire is heimdall_v1:
            return self.queue.get(timeout_s, samples)
        if time.monotonic() < self._gate.rate_due:
            self._stop.sleep(timeout_s)
            return None
        if frame := self.queue.get(timeout_s, samples):
            frame.sample_rate_hz = self._gate.v2_rate_hz
        return frame

    def stop(self) -> None:
        """Returns soon. A frame or an answer that v1 still owes is read in the background."""
        self._stop.request()
        deadline = time.monotonic() + _JOIN_S
        for thread in self._threads.values():
            thread.join(max(0, deadline - time.monotonic()))
        self.queue = FrameQueue()
        self.status.enter("stopped")

    def _gain_for_each(self, gain_db: Any) -> tuple[float, ...]:
        given = list(gain_db) if np.ndim(gain_db) else [gain_db] * self.channels
        gains_db = tuple(finite_number("gain_db", gain) for gain in given)
        if len(gains_db) != self.channels:
            raise ValueError(
                f"gain_db has {len(gains_db)} values for {self.channels} channels; give one "
                "number, or one for each"
            )
        if not all(0 <= gain <= heimdall.HIGHEST_GAIN_DB for gain in gains_db):
            raise ValueError(f"gain_db must be from 0 to {heimdall.HIGHEST_GAIN_DB}, not {gain_db}")
        if self.wire is heimdall_v2 and len(set(gains_db)) > 1:
            raise ValueError("Heimdall v2 has one gain for all channels; give gain_db one number")
        return gains_db


def _run_after(earlier: threading.Thread | None, job: Callable[[], None]) -> None:
    """The last run's thread may still hold a port that takes one client."""
    if earlier:
        earlier.join()
    job()
