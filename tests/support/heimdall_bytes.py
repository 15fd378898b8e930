"""Heimdall's frames, written at the firmware's byte offsets and without the code under test."""

import struct

import numpy as np


def ramp(first, count, channels=5):
    """Samples that give away their place: I counts along the stream and Q is the channel."""
    return (np.arange(first, first + count) + 1j * np.arange(channels)[:, None]).astype("<c8")


def v1_frame(samples, index=0, **changes):
    channels, count = samples.shape
    fields = {
        "sync_word": (0, "I", 0x2BF7B95A),
        "frame_type": (4, "I", 0),
        "channels": (28, "I", channels),
        "frequency_hz": (40, "Q", 433_920_000),
        "adc_rate_hz": (48, "Q", 2_400_000),
        "rate_hz": (56, "Q", 2_400_000),
        "count": (64, "I", count),
        "time_ms": (72, "Q", 1_700_000_000_000),
        "index": (84, "I", index),
        "bits": (100, "I", 32),
        "overdrive": (104, "I", 0),
        "delay_sync": (236, "I", 1),
        "iq_sync": (240, "I", 1),
        "sync_state": (244, "I", 6),
        "noise": (248, "I", 0),
        "version": (1020, "I", 7),
    }
    header = bytearray(1024)
    for name, (offset, code, value) in fields.items():
        struct.pack_into(f"<{code}", header, offset, changes.pop(name, value))
    assert not changes
    return bytes(header) + samples.astype("<c8").tobytes()


def v2_packet(level, count=64, channels=5, state=4, noise=0, retuning=0, frequencies_hz=None):
    """Every I is the byte 128 + `level`, and every Q is 128 + the channel."""
    header = struct.pack(">8I", 0x4D434851, channels, count, state, noise, 0, 0, retuning)
    for frequency_hz in frequencies_hz or [433.92e6] * channels:
        header += struct.pack("<2f", frequency_hz, 40.2)
    return header + b"".join(bytes([128 + level, 128 + k]) * count for k in range(channels))
