"""Finds the channels whose phase moves during a measurement."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..array import Samples

#: The measurement is cut into so many stretches, and each into as many parts to judge its noise.
STRETCHES = 8
# What a good calibration leaves anyway.
_HARMLESS_DEG = 2.0
# The range of eight normal errors is 2.8 of their sigmas on average, and next to never this many.
_CHANCE_SIGMAS = 9


def drifts_deg(stretches: Sequence[Samples], reference: int) -> dict[int, float]:
    """The channels that drift against the reference, each with the range of its phase.

    `stretches` follow each other in time, and are aligned and free of impulses.
    """
    parts = [part for stretch in stretches for part in np.array_split(stretch, STRETCHES, axis=1)]
    products = np.array([part @ part[reference].conj() for part in parts], complex)
    total = products.sum(axis=0)
    products *= np.exp(-1j * np.angle(total))
    # A phase counts by its chord, which is small where the signal fades and has no jump at 180.
    chords = (products - abs(products)) * len(parts) / abs(total)
    means = chords.reshape(len(stretches), STRETCHES, -1).mean(axis=1)
    ranges = abs(means - means[:, None]).max(axis=(0, 1))
    # Differences of neighbours show the noise alone, whether the phase slides or jumps.
    sigmas = np.diff(chords, axis=0).std(axis=0) / np.sqrt(2 * STRETCHES)
    phases_deg = np.angle(products.reshape(len(stretches), STRETCHES, -1).sum(axis=1), deg=True)
    drifting = ranges > np.maximum(_CHANCE_SIGMAS * sigmas, np.deg2rad(_HARMLESS_DEG))
    return {int(m): float(np.ptp(phases_deg[:, m])) for m in np.flatnonzero(drifting)}
