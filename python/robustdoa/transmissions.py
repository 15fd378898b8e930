"""Joins what a scanner finds in window after window into whole transmissions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .angles import Sector, difference_deg
from .scanner import Signal

# Pieces agree in bearing within this many deviations, or within what a real antenna's bearings
# wander by. A transmitter that moves further is listed again, at its new bearing.
_SAME_BEARING_SIGMAS, _SAME_BEARING_DEG = 4, 10
# Finer than any array, and keeps a noiseless signal's weight finite.
_LEAST_SIGMA_DEG = 1e-6


class Transmission(NamedTuple):
    """As a `Signal`, but over all its windows, and timed by the recording's first sample."""

    start_s: float
    duration_s: float
    frequency_hz: float
    bandwidth_hz: float
    azimuth_deg: float
    #: The error of the mean or, if that is more, how far the windows' bearings were spread.
    sigma_deg: float
    snr_db: float
    power_db: float
    elevation_deg: float | None = None
    elevation_sigma_deg: float | None = None


class Joiner:
    """Holds only what is still on the air.

    Args:
        sector: In which azimuths are numbered.
        bin_hz, row_s: The scanner's resolutions in frequency and in time.
    """

    def __init__(self, sector: Sector, bin_hz: float, row_s: float) -> None:
        self._sector, self._bin_hz, self._row_s = sector, bin_hz, row_s
        self._open: list[_Pieces] = []

    def add(self, signals: Sequence[Signal], window_start_s: float) -> list[Transmission]:
        """Takes the next window's signals, and gives the transmissions that have ended."""
        pairs = sorted(
            (cost, earlier, later)
            for earlier, pieces in enumerate(self._open)
            for later, signal in enumerate(signals)
            if (cost := self._cost(pieces, signal, window_start_s)) is not None
        )
        left, continued = dict(enumerate(self._open)), {}
        for _, earlier, later in pairs:
            if earlier in left and later not in continued:
                continued[later] = left.pop(earlier)
        self._open = [continued.get(index) or _Pieces() for index in range(len(signals))]
        for pieces, signal in zip(self._open, signals, strict=True):
            pieces.add(signal, window_start_s + signal.start_s)
        return [pieces.whole(self._sector) for pieces in left.values()]

    def finish(self) -> list[Transmission]:
        return self.add([], 0)

    def _cost(self, pieces: _Pieces, signal: Signal, window_start_s: float) -> float | None:
        """How unlike the two are; None if the signal cannot continue the pieces."""
        reach_hz = max(pieces.bandwidth_hz, signal.bandwidth_hz) / 2 + self._bin_hz
        apart = abs(signal.frequency_hz - pieces.frequency_hz) / reach_hz
        if apart > 1 or window_start_s + signal.start_s > pieces.end_s + self._row_s:
            return None
        turned = max(
            mean.distance(*angle)
            for mean, angle in zip(pieces.angles, _angles(signal), strict=True)
        )
        return apart + turned if turned <= 1 else None


def _angles(signal: Signal) -> list[tuple[float, float]]:
    """Its azimuth and any elevation, each with its error."""
    angles = [(signal.azimuth_deg, signal.sigma_deg)]
    if signal.elevation_deg is not None:
        angles.append((signal.elevation_deg, signal.elevation_sigma_deg or 0.0))
    return angles


class _Angle:
    """A running mean, weighted by precision."""

    def __init__(self) -> None:
        self.mean_deg = self._precision = self._spread = 0.0

    @property
    def error_deg(self) -> float:
        return self._precision**-0.5

    @property
    def sigma_deg(self) -> float:
        return max(self.error_deg, math.sqrt(self._spread))

    def add(self, angle_deg: float, sigma_deg: float) -> None:
        precision = max(sigma_deg, _LEAST_SIGMA_DEG) ** -2
        self._precision += precision
        share = precision / self._precision
        turn_deg = difference_deg(angle_deg, self.mean_deg)
        self.mean_deg += share * turn_deg
        self._spread = (1 - share) * (self._spread + share * turn_deg**2)

    def distance(self, angle_deg: float, sigma_deg: float) -> float:
        """1 is the furthest that the same transmitter may be."""
        reach_deg = _SAME_BEARING_SIGMAS * math.hypot(sigma_deg, self.error_deg)
        return abs(difference_deg(angle_deg, self.mean_deg)) / max(reach_deg, _SAME_BEARING_DEG)


class _Pieces:
    """Running means: of the bearing by its precision, and of the rest by time."""

    def __init__(self) -> None:
        self.start_s, self.end_s = math.inf, -math.inf
        self.frequency_hz = self.bandwidth_hz = 0.0
        self.angles: list[_Angle] = []
        self._snr = self._power = self._seen_s = 0.0

    def add(self, signal: Signal, start_s: float) -> None:
        self.start_s = min(self.start_s, start_s)
        self.end_s = max(self.end_s, start_s + signal.duration_s)
        self._seen_s += signal.duration_s
        share = signal.duration_s / self._seen_s
        self.frequency_hz += share * (signal.frequency_hz - self.frequency_hz)
        self.bandwidth_hz += share * (signal.bandwidth_hz - self.bandwidth_hz)
        self._snr += share * (10 ** (signal.snr_db / 10) - self._snr)
        self._power += share * (10 ** (signal.power_db / 10) - self._power)
        self.angles = self.angles or [_Angle() for _ in _angles(signal)]
        for mean, angle in zip(self.angles, _angles(signal), strict=True):
            mean.add(*angle)

    def whole(self, sector: Sector) -> Transmission:
        azimuth, *elevation = self.angles
        return Transmission(
            self.start_s,
            self.end_s - self.start_s,
            self.frequency_hz,
            self.bandwidth_hz,
            sector.nearest_deg(azimuth.mean_deg),
            azimuth.sigma_deg,
            10 * math.log10(self._snr),
            10 * math.log10(self._power),
            *((elevation[0].mean_deg, elevation[0].sigma_deg) if elevation else ()),
        )
