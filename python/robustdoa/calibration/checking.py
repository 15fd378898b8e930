"""Checks a saved calibration against a fresh measurement."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import number_between
from .correction import Calibration
from .measurement import Setup, signal_band

#: Just above what a good calibration leaves.
DEFAULT_TOLERANCE_DEG = 3.0

# Gain moves a bearing far less than phase does, and a step of a tuner's gain is larger than this.
_TOLERANCE_DB = 1.0
_CHANCE_SIGMAS = 4


class Change(NamedTuple):
    """Of one channel's error, since it was saved. The phase is that at the signal's frequency."""

    gain_db: float
    phase_deg: float
    delay_samples: float


class Check(NamedTuple):
    #: The channels that have moved; empty if the calibration still holds.
    moved: list[int]
    #: Each channel's, against `reference`.
    changes: list[Change]
    #: The channel that the most others still agree with.
    reference: int
    #: What the user should know about it, a sentence each.
    caveats: list[str]

    @property
    def verdict(self) -> str:
        if not self.moved:
            return "the calibration still holds"
        each = (
            f"channel {m} moved by {phase:+.1f} degrees, {gain:+.1f} dB and {delay:+.2f} samples"
            for m, (gain, phase, delay) in enumerate(self.changes)
            if m in self.moved
        )
        return f"against channel {self.reference}, {', and '.join(each)}"


def check(
    saved: Calibration,
    samples: ArrayLike,
    tolerance_deg: float = DEFAULT_TOLERANCE_DEG,
    **setup: Any,
) -> Check:
    """What has changed, from samples such as `measure` takes. Keywords are those of `Setup`."""
    tolerance_deg, fresh = require_tolerance(tolerance_deg), Setup(**setup)
    left, caveats = fresh.measure(samples, after=saved)
    caveats += saved.mismatches(fresh.frequency_hz, fresh.sample_rate_hz)
    if (saved.pilot_azimuth_deg is None) != (fresh.azimuth_deg is None):
        caveats.append(
            "a pilot measures the antennas and their cables too, and a splitter does not"
        )

    coherence = min(left.coherences)
    centre, width = signal_band(samples, coherence)
    delays = left.exact_delays_samples
    errors = np.array([left.gains_db, left.phases_deg - 360 * centre * delays, delays]).T
    changes = errors[None] - errors[:, None]  # reference x channel x (gain, phase, delay)
    changes[..., 1] = (changes[..., 1] + 180) % 360 - 180

    # The standard error, from two such measurements, of a phase in radians or a gain in nepers.
    chance = _CHANCE_SIGMAS * np.sqrt((1 - coherence**2) / np.shape(samples)[1]) / coherence
    limit_db = _TOLERANCE_DB + chance * 20 / np.log(10)
    # A delay is judged by the phase that it makes at the edge of a flat band of that RMS width.
    limit_radians = np.deg2rad(tolerance_deg) / np.sqrt(3) + chance
    limit_samples = min(limit_radians / (2 * np.pi * width or 1), 0.5)
    # Without fractions, the calibration never claimed more than the nearest whole sample.
    limit_samples += 0 if saved.fractions_samples else 0.5
    limits = limit_db, tolerance_deg + np.rad2deg(chance), limit_samples
    apart = np.any(abs(changes) > limits, axis=2)
    reference = int(np.argmin(apart.sum(axis=1)))
    listed = [Change(*change) for change in changes[reference].tolist()]
    return Check(np.flatnonzero(apart[reference]).tolist(), listed, reference, caveats)


def require_tolerance(tolerance_deg: float) -> float:
    return number_between("tolerance_deg", tolerance_deg, 0.1, 180)
