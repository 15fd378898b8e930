"""The emulator's control port. Each function serves one client until it leaves."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from ..formats import heimdall_v1 as v1
from ..formats import heimdall_v2 as v2
from ..formats.heimdall import GAINS_DB, HIGHEST_GAIN_DB, is_tunable
from ..sockets.link import Link
from .emulated_radio import Radio

_STATUS_EVERY_S = 0.5


def serve_control_v1(link: Link, radio: Radio) -> None:
    """As in the firmware, a bad value is acknowledged and ignored, and a bad name unanswered."""
    while not (message := link.poll(v1.COMMAND_BYTES)).startswith(b"EXIT"):
        name, message = message[:4], message.ljust(v1.COMMAND_BYTES, b"\0")
        if name == b"FREQ" and is_tunable(frequency_hz := v1.commanded_frequency_hz(message)):
            radio.tune(frequency_hz=frequency_hz)
        elif name == b"GAIN":
            gains_db = v1.commanded_gains_db(message, radio.channels)
            if set(gains_db) <= set(GAINS_DB):
                radio.tune(gains_db=gains_db)
        if name in (b"INIT", b"FREQ", b"GAIN", b"AGC ", b"STHU"):
            link.send(v1.ACKNOWLEDGEMENT)


def serve_control_v2(link: Link, radio: Radio) -> None:
    unfinished, status_due = b"", 0.0
    while len(unfinished) <= v2.MAX_LINE_BYTES:
        if time.monotonic() >= status_due:
            link.send(_status_line(radio))
            status_due = time.monotonic() + _STATUS_EVERY_S
        *lines, unfinished = (unfinished + link.poll(v2.MAX_LINE_BYTES)).split(b"\n")
        for line in filter(bytes.strip, lines):
            link.send(v2.pack_line(**_obey(v2.unpack_line(line), radio)))


def _obey(fields: dict[str, Any], radio: Radio) -> dict[str, Any]:
    match fields:
        case {"command": "set_frequency", "frequency": int(hz) | float(hz)} if is_tunable(hz):
            radio.tune(frequency_hz=hz)
            return {"status": "success", "frequency": hz}
        case {"command": "set_gain", "gain": int(db) | float(db)} if 0 <= db <= HIGHEST_GAIN_DB:
            radio.tune(gains_db=(db,) * radio.channels)
            return {"status": "success", "gain": db}
        case {"command": "set_stability_delay", "delay_ms": int(ms)} if 100 <= ms <= 10_000:
            radio.timing = replace(radio.timing, cooldown_s=ms / 1000)
            return {"status": "success", "delay_ms": ms}
    return {"status": "error", "message": "a value is out of range, or the command not emulated"}


def _status_line(radio: Radio) -> bytes:
    settings = {
        "center_freq": round(radio.tuner.frequency_hz),
        "gain": radio.tuner.gains_db[0],
        "sample_rate": round(radio.scene.sample_rate_hz),
        "rtl_tcp_channel": 0,
    }
    return v2.pack_line(settings=settings, num_channels=radio.channels, operating_mode="coherent")
