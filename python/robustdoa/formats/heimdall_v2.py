"""Heimdall v2: packets of 8-bit samples, pushed to every client, and lines of JSON."""

from __future__ import annotations

import json
import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .heimdall import MAGIC, Measurement, ProtocolError, require_magic, require_size

DATA_PORT, CONTROL_PORT = 8091, 8092
MAX_CHANNELS, MAX_SAMPLES = 16, 2**20
FRAME_SAMPLES = 2**14
SAMPLE_RATE_HZ = 2.4e6
HIGHEST_DOWNCONVERTED_HZ = 6668e6
#: A header's frequency is a 32-bit float.
FREQUENCY_PRECISION = 2.0**-23
MAX_LINE_BYTES = 2**16
#: A retune by no more than this is not followed by a calibration.
UNNOTICED_STEP_HZ = 1e3
#: Flags above the phase state. A server started with --kerberos never calibrates by itself.
BY_HAND, STALE = 0x100, 0x200

# The counts are big-endian, but the floats after them are little-endian.
_PREFIX = struct.Struct(">4s7I")
_TUNER = struct.Struct("<2f")
PREFIX_BYTES = _PREFIX.size
_STEP = np.float32(1 / 127)


class PhaseState(IntEnum):
    ALIGNING = 0
    MEASURING = 1
    VERIFYING = 3
    CONVERGED = 4
    COOLDOWN = 5


@dataclass(frozen=True)
class Header:
    """What precedes a packet's samples, which are all of channel 0, then all of channel 1, ..."""

    samples: int
    frequencies_hz: tuple[float, ...]
    #: -1 stands for automatic gain.
    gains_db: tuple[float, ...]
    #: A `PhaseState` in the low byte, and flags above it.
    state: int = PhaseState.CONVERGED
    noise_source: int = 0
    retuning: int = 0
    #: How often the server's scanner has retuned.
    hops: int = 0

    @classmethod
    def unpack(cls, data: bytes) -> Header:
        if len(data) != header_bytes(data):
            raise ProtocolError(f"a header has {len(data)} of its {header_bytes(data)} bytes")
        _, _, samples, state, noise_source, hops, _, retuning = _PREFIX.unpack_from(data)
        frequencies_hz, gains_db = zip(*_TUNER.iter_unpack(data[PREFIX_BYTES:]), strict=True)
        gains_db = tuple(round(gain, 2) for gain in gains_db)
        return cls(samples, frequencies_hz, gains_db, state, noise_source, retuning, hops)

    def pack(self) -> bytes:
        flags = self.state, self.noise_source, self.hops, 0, self.retuning
        tuners = map(_TUNER.pack, self.frequencies_hz, self.gains_db)
        return _PREFIX.pack(MAGIC[2], self.channels, self.samples, *flags) + b"".join(tuners)

    @property
    def channels(self) -> int:
        return len(self.frequencies_hz)

    @property
    def frequency_hz(self) -> float:
        return self.frequencies_hz[0]

    @property
    def payload_bytes(self) -> int:
        return 2 * self.channels * self.samples

    @property
    def is_calibrated_by_hand(self) -> bool:
        return bool(self.state & BY_HAND)

    @property
    def measurement(self) -> Measurement:
        phase = self.state & 0xFF
        if phase in (PhaseState.ALIGNING, PhaseState.COOLDOWN):
            return Measurement.AHEAD
        return Measurement.UNDER_WAY if phase == PhaseState.MEASURING else Measurement.PAST

    @cached_property
    def fault(self) -> str | None:
        """Why the packet is not calibrated antenna data, if it is not."""
        if self.noise_source:
            return "its noise source is on"
        if self.retuning:
            return "its scanner is retuning"
        if self.state & 0xFF != PhaseState.CONVERGED:
            return f"its phase calibration is in state {self.state & 0xFF}, not 4"
        if self.state & STALE:
            return "its calibration is stale"
        if not 0 < self.frequency_hz < math.inf:
            return "it gives no frequency"
        if len(set(self.frequencies_hz)) > 1:
            return "its channels are on different frequencies, as in wideband mode"
        return None if self.samples else "its packets are empty"


def header_bytes(prefix: bytes) -> int:
    """The length of the header that starts with these `PREFIX_BYTES` bytes."""
    require_magic(prefix, 2)
    if len(prefix) < PREFIX_BYTES:
        raise ProtocolError(f"a header has only {len(prefix)} bytes")
    _, channels, samples, *_ = _PREFIX.unpack_from(prefix)
    require_size(channels, samples, MAX_CHANNELS, MAX_SAMPLES)
    if not channels:
        raise ProtocolError("a header gives no channels")
    return PREFIX_BYTES + channels * _TUNER.size


def decode(payload: NDArray[np.uint8], samples: NDArray[np.complex64]) -> None:
    parts = samples.view(np.float32)
    parts[:] = (payload ^ np.uint8(128)).view(np.int8)  # less 128, while they are still bytes
    parts *= _STEP


def encode(samples: NDArray[np.complex64]) -> NDArray[np.uint8]:
    """The bytes of an RTL-SDR, whose zero lies between two of them.

    The inverse of `decode` would round its two smallest levels to one, which distorts.
    """
    return np.rint(127.5 * samples.view(np.float32) + 127.5).clip(0, 255).astype(np.uint8)


def clipped_channels(payload: NDArray[np.uint8]) -> list[int]:
    """From a row of bytes a channel. The header has no flag for it."""
    return np.flatnonzero((payload.min(axis=1) == 0) | (payload.max(axis=1) == 255)).tolist()


def pack_line(**fields: Any) -> bytes:
    """The server searches for substrings, and a space would hide a key from it."""
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def unpack_line(line: bytes) -> dict[str, Any]:
    """The fields of a command, a reply or a status line; none, if it is no JSON object."""
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def frequency_command(frequency_hz: float) -> bytes:
    return pack_line(command="set_frequency", frequency=round(frequency_hz))


def gain_command(gain_db: float) -> bytes:
    return pack_line(command="set_gain", gain=round(gain_db, 2))


def reported_rate_hz(fields: dict[str, Any]) -> float | None:
    """The sample rate in a status line, if it has a plausible one."""
    return _setting_hz(fields, "sample_rate", 1e9)


def reported_frequency_hz(fields: dict[str, Any]) -> float | None:
    """Likewise the tuners' frequency, to the hertz."""
    return _setting_hz(fields, "center_freq", HIGHEST_DOWNCONVERTED_HZ)


def _setting_hz(fields: dict[str, Any], name: str, highest_hz: float) -> float | None:
    settings = fields.get("settings")
    value = settings.get(name) if isinstance(settings, dict) else None
    return float(value) if isinstance(value, int | float) and 1e3 <= value <= highest_hz else None
