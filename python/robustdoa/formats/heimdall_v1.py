"""Heimdall v1: frames of complex floats, sent on request, and 128-byte commands."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .heimdall import (
    MAGIC,
    Loss,
    Measurement,
    ProtocolError,
    nearest_gain_db,
    require_magic,
    require_size,
)

DATA_PORT, CONTROL_PORT = 5000, 5001
MAX_CHANNELS, MAX_SAMPLES = 32, 2**23
FRAME_SAMPLES, CALIBRATION_SAMPLES = 2**20, 2**16
SAMPLE = np.dtype("<c8")

FIRST_REQUEST, NEXT_REQUEST, QUIT = b"streaming", b"IQDownload", b"q"
COMMAND_BYTES = 128
ACKNOWLEDGEMENT = b"FNSD".ljust(COMMAND_BYTES, b"\0")

# A C struct as it lies in memory, with a hole before each misaligned 64-bit field.
_LAYOUT = np.dtype(
    [
        ("sync_word", "S4"),
        ("frame_type", "<u4"),
        ("hardware_id", "S16"),
        ("unit_id", "<u4"),
        ("active_ant_chs", "<u4"),
        ("ioo_type", "<u4"),
        ("rf_center_freq", "<u8"),
        ("adc_sampling_freq", "<u8"),
        ("sampling_freq", "<u8"),
        ("cpi_length", "<u4"),
        ("time_stamp", "<u8"),
        ("daq_block_index", "<u4"),
        ("cpi_index", "<u4"),
        ("ext_integration_cntr", "<u8"),
        ("data_type", "<u4"),
        ("sample_bit_depth", "<u4"),
        ("adc_overdrive_flags", "<u4"),
        ("if_gains", "<u4", MAX_CHANNELS),
        ("delay_sync_flag", "<u4"),
        ("iq_sync_flag", "<u4"),
        ("sync_state", "<u4"),
        ("noise_source_state", "<u4"),
        ("reserved", "<u4", 192),
        ("header_version", "<u4"),
    ],
    align=True,
)
HEADER_BYTES = _LAYOUT.itemsize

# Header's attributes that go on the wire unchanged, with their names there.
_PLAIN_FIELDS = {
    "channels": "active_ant_chs",
    "samples": "cpi_length",
    "frequency_hz": "rf_center_freq",
    "sample_rate_hz": "sampling_freq",
    "frame_type": "frame_type",
    "index": "cpi_index",
    "block_index": "daq_block_index",
    "end_time_ms": "time_stamp",
    "overdrive_flags": "adc_overdrive_flags",
    "delay_sync": "delay_sync_flag",
    "iq_sync": "iq_sync_flag",
    "sync_state": "sync_state",
    "noise_source": "noise_source_state",
}


class FrameType(IntEnum):
    DATA = 0
    DUMMY = 1
    CALIBRATION = 3


class SyncState(IntEnum):
    DUMMY = 0
    INITIAL = 1
    WHOLE_DELAYS = 2
    FRACTIONAL_DELAYS = 3
    PHASES = 4
    LOCKED = 5
    TRACKING = 6


@dataclass(frozen=True)
class Header:
    """What precedes a frame's samples, which are all of channel 0, then all of channel 1, ..."""

    channels: int
    samples: int
    frequency_hz: float
    sample_rate_hz: float
    gains_db: tuple[float, ...]
    frame_type: int = FrameType.DATA
    index: int = 0
    block_index: int = 0
    end_time_ms: int = 0
    overdrive_flags: int = 0
    delay_sync: int = 1
    iq_sync: int = 1
    sync_state: int = SyncState.TRACKING
    noise_source: int = 0

    # What only v2 has.
    hops: ClassVar[int] = 0
    is_calibrated_by_hand: ClassVar[bool] = False

    @classmethod
    def unpack(cls, data: bytes) -> Header:
        require_magic(data, 1)
        if len(data) != HEADER_BYTES:
            raise ProtocolError(f"a header has {len(data)} of its {HEADER_BYTES} bytes")
        wire = np.frombuffer(data, _LAYOUT)[0]
        fields = {ours: int(wire[theirs]) for ours, theirs in _PLAIN_FIELDS.items()}
        require_size(fields["channels"], fields["samples"], MAX_CHANNELS, MAX_SAMPLES)
        if fields["samples"] and wire["sample_bit_depth"] != 32:
            raise ProtocolError(f"its samples have {wire['sample_bit_depth']} bits, not 32")
        gains_db = wire["if_gains"][: fields["channels"]] / 10
        return cls(gains_db=tuple(gains_db.tolist()), **fields)

    def pack(self) -> bytes:
        wire = np.zeros((), _LAYOUT)
        for ours, theirs in _PLAIN_FIELDS.items():
            wire[theirs] = round(getattr(self, ours))
        wire["sync_word"], wire["hardware_id"], wire["header_version"] = MAGIC[1], b"kraken5", 7
        wire["data_type"], wire["sample_bit_depth"] = 3, 32
        wire["adc_sampling_freq"] = wire["sampling_freq"]
        wire["if_gains"][: self.channels] = [round(10 * gain) for gain in self.gains_db]
        return wire.tobytes()

    @property
    def payload_bytes(self) -> int:
        return self.channels * self.samples * SAMPLE.itemsize

    @property
    def fault(self) -> str | None:
        """Why the frame is not calibrated antenna data, if it is not."""
        if self.noise_source:
            return "its noise source is on"
        if self.frame_type != FrameType.DATA or not self.samples:
            return "its frames hold no antenna samples"
        if self.delay_sync != 1:
            return "its channels are not aligned in time"
        if self.iq_sync != 1:
            return "its phases are not calibrated"
        if not (self.frequency_hz and self.sample_rate_hz):
            return "it gives no frequency or no sample rate"
        return None

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        return (self.frequency_hz,) * self.channels

    @property
    def measurement(self) -> Measurement:
        if SyncState.INITIAL <= self.sync_state < SyncState.PHASES:
            return Measurement.AHEAD
        return Measurement.UNDER_WAY if self.sync_state == SyncState.PHASES else Measurement.PAST

    @property
    def is_tracking(self) -> bool:
        """Only then does the server notice a new frequency, and calibrate for it."""
        return not self.fault and self.sync_state not in (SyncState.PHASES, SyncState.LOCKED)

    @property
    def time_s(self) -> float | None:
        """Of the first sample, by the server's clock."""
        if not (self.end_time_ms and self.sample_rate_hz):
            return None
        return max(0, self.end_time_ms / 1000 - self.samples / self.sample_rate_hz)

    @property
    def clipped_channels(self) -> list[int]:
        return [channel for channel in range(self.channels) if self.overdrive_flags >> channel & 1]

    @property
    def antenna_samples(self) -> Loss:
        """What leaving the frame out loses. Dummy and calibration frames do not tell."""
        return self.samples if self.frame_type == FrameType.DATA else None

    def frames_since(self, previous: Header) -> int | None:
        """How many frames are missing between the two; None if the count has restarted."""
        step = (self.index - previous.index) % 2**32
        return max(step - 1, 0) if step < 2**31 else None

    def samples_since(self, previous: Header) -> Loss:
        """What the missing frames held, which is known only between two good ones of a size."""
        if not (missing := self.frames_since(previous)):
            return missing
        alike = previous.samples == self.samples and not (previous.fault or self.fault)
        return missing * self.samples if alike else None


def decode(payload: NDArray[np.uint8], samples: NDArray[np.complex64]) -> None:
    samples[:] = payload.view(SAMPLE)


def encode(samples: NDArray[np.complex64]) -> NDArray[np.uint8]:
    return samples.astype(SAMPLE, copy=False).view(np.uint8)


def command(name: bytes, arguments: bytes = b"") -> bytes:
    return (name + arguments).ljust(COMMAND_BYTES, b"\0")


def frequency_command(frequency_hz: float) -> bytes:
    return command(b"FREQ", struct.pack("<Q", round(frequency_hz)))


def gain_command(gains_db: Sequence[float]) -> bytes:
    """The server acknowledges a gain between the tuner's steps and ignores it, so none is sent."""
    tenths = [round(10 * nearest_gain_db(gain)) for gain in gains_db]
    return command(b"GAIN", struct.pack(f"<{len(tenths)}I", *tenths))


def commanded_frequency_hz(message: bytes) -> float:
    return float(struct.unpack_from("<Q", message, 4)[0])


def commanded_gains_db(message: bytes, channels: int) -> tuple[float, ...]:
    return tuple(tenths / 10 for tenths in struct.unpack_from(f"<{channels}I", message, 4))
