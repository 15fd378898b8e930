"""Changes a USRP's settings, and keeps back the samples that the change spoils."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..arguments import finite_number, positive_number
from ..array import Samples
from ..radio_status import Reporter
from ._splicer import Splicer
from ._status_port import STATUS, publish_status
from ._stream_state import leading_tags
from ._usrp_radio import Radio

_COMMAND_KEYS = {
    "frequency_hz": "frequency_hz",
    "freq": "frequency_hz",
    "gain_db": "gain_db",
    "gain": "gain_db",
}
_NEVER = Fraction(2**64)
# gr-uhd sends a packet at a time, which is too little for a call into Python.
_BATCH_S, _LONGEST_BATCH = 0.005, 1 << 14
_DEVICE_BUFFER_SAMPLES = 1 << 18
# UHD scales its converter's range to 1, less what its filters' gains leave over.
_FULL_SCALE = 0.99


class Gate(Splicer):
    """Discards from the moment a change is asked for until the radio's clock says it has settled.

    gr-uhd's own tags cannot mark that place: they land on the next buffer to arrive.
    """

    def __init__(self, radio: Radio, channels: int, settling_s: float) -> None:
        super().__init__("usrp_source", channels)
        self._radio, self._settling_s = radio, Fraction(float(settling_s))
        self._batch = int(min(1 + _BATCH_S * radio.device.get_samp_rate(), _LONGEST_BATCH))
        for port in range(channels):
            radio.device.set_min_output_buffer(port, _DEVICE_BUFFER_SAMPLES)
        self._opens_at = _NEVER
        self._opened_for: Fraction | None = None
        self._changing, self._commanding = threading.Lock(), threading.Lock()
        self._applied: dict[str, float] = {}
        self._commanded: dict[str, float] = {}
        self._commander = ThreadPoolExecutor(1)
        self._status = Reporter(partial(publish_status, self))
        self._failure: str | None = None
        self.message_port_register_out(STATUS)
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self._on_command)

    def change(self, frequency_hz: float | None = None, gain_db: float | None = None) -> None:
        """A value that is already set is left alone, since tuning again may move the phases."""
        if frequency_hz is not None:
            frequency_hz = positive_number("frequency_hz", frequency_hz)
        if gain_db is not None:
            gain_db = finite_number("gain_db", gain_db)
        with self._changing:
            self._radio.check(frequency_hz, gain_db)
            # Gain comes first, or it would queue in the radio behind the timed tuning.
            for name, value, send in (
                ("gain_db", gain_db, self._radio.set_gain),
                ("frequency_hz", frequency_hz, self._radio.tune),
            ):
                if value is not None and value != self._applied.get(name):
                    # If the radio fails midway its channels disagree, so the gate stays shut.
                    self._applied.pop(name, None)
                    self._opens_at = _NEVER
                    try:
                        done = send(value)
                    except RuntimeError as error:
                        self._failure = f"the USRP did not take {name} ({error}); set it again"
                        raise
                    self._applied[name] = value
                    if len(self._applied) == 2:
                        self._failure = None
                        self._opens_at = done + self._settling_s

    def stop(self) -> bool:
        self._status.report("stopped")
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._batch] * ninputs

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        available = min(map(len, (*input_items, *output_items)))
        tags, count = leading_tags(self, self.channels, available)
        self.state.follow_run(tags)
        self.queue_tags(tags)
        start = self.nitems_read(0)
        spoiled = self._count_spoiled(start, count)
        sound = count - spoiled
        if sound:
            for row, output in zip(input_items, output_items, strict=True):
                output[:sound] = row[spoiled:count]
            self.send_tags(start + spoiled, sound)
            self._status.report("streaming", _clipped(output[:sound] for output in output_items))
        elif failure := self._failure:
            self._status.report_trouble("not_tuned", failure)
        else:
            self._status.report("settling")
        self.consume_each(count)
        return sound

    def _count_spoiled(self, start: int, count: int) -> int:
        opens_at, time = self._opens_at, self.state.time_at(start)
        if opens_at is self._opened_for:  # whatever is done to the radio's clock afterward
            return 0
        if time is None or self.state.rate_hz is None:
            return count
        spoiled = max(math.ceil((opens_at - time) * self.state.rate_hz), 0)
        if spoiled < count:
            self._opened_for = opens_at
        return min(spoiled, count)

    def _on_command(self, message: Any) -> None:
        """Tuning takes long, so it has a thread of its own; only the newest values wait for it."""
        try:
            settings = _settings_in(message)
        except (RuntimeError, TypeError, ValueError) as error:
            self.logger.warn(f"ignoring a command: {error}")
            return
        with self._commanding:
            if settings and not self._commanded:
                self._commander.submit(self._obey)
            self._commanded |= settings

    def _obey(self) -> None:
        with self._commanding:
            settings, self._commanded = self._commanded, {}
        try:
            self.change(**settings)
        except (RuntimeError, ValueError) as error:
            self.logger.warn(f"a command failed: {error}")


def _clipped(rows: Iterable[Samples]) -> list[int]:
    peaks = (np.abs(row.view(np.float32)).max() for row in rows)
    return [channel for channel, peak in enumerate(peaks) if peak >= _FULL_SCALE]


def _settings_in(message: Any) -> dict[str, float]:
    """From a pair or a dictionary. Other keys may be meant for other blocks."""
    if not pmt.is_pair(message):
        raise ValueError("it must be a pair or a dictionary")
    if pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    settings = {}
    for key, name in _COMMAND_KEYS.items():
        if pmt.dict_has_key(message, pmt.intern(key)):
            value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
            settings[name] = finite_number(key, pmt.to_python(value))
    return settings
