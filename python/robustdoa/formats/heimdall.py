"""What the two protocols of Heimdall, the KrakenSDR's firmware, have in common."""

from __future__ import annotations

from enum import Enum, auto

LOWEST_FREQUENCY_HZ, HIGHEST_FREQUENCY_HZ = 24e6, 1766e6
HIGHEST_GAIN_DB = 50

#: The first bytes of a frame, by protocol.
MAGIC = {1: b"\x5a\xb9\xf7\x2b", 2: b"MCHQ"}

#: The steps of the R820T tuner.
GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)

#: Samples lost from each channel: 0 for none, None for an unknown number.
Loss = int | None


class ProtocolError(ValueError):
    """Bytes that the protocol does not allow."""


class Measurement(Enum):
    """Where a frame stands to the measuring of the channels' phases."""

    AHEAD = auto()
    UNDER_WAY = auto()
    PAST = auto()


def add_losses(first: Loss, second: Loss) -> Loss:
    return None if first is None or second is None else first + second


def is_tunable(frequency_hz: float) -> bool:
    return LOWEST_FREQUENCY_HZ <= frequency_hz <= HIGHEST_FREQUENCY_HZ


def nearest_gain_db(gain_db: float) -> float:
    return min(GAINS_DB, key=lambda step: abs(step - gain_db))


def require_magic(data: bytes, protocol: int) -> None:
    start = bytes(data[:4])
    if start == MAGIC[protocol]:
        return
    for other, magic in MAGIC.items():
        if start == magic:
            raise ProtocolError(
                f"its frames are Heimdall v{other}'s, not v{protocol}'s; set protocol to {other}"
            )
    raise ProtocolError(
        f"a frame starts with {start!r}, which is not the Heimdall v{protocol} protocol"
    )


def require_size(channels: int, samples: int, most_channels: int, most_samples: int) -> None:
    if channels > most_channels or samples > most_samples or (samples and not channels):
        raise ProtocolError(
            f"a header gives an impossible length, {channels} channels of {samples} samples "
            f"(the limits are {most_channels} and {most_samples})"
        )
