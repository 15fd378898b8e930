"""How well a lesson went: the errors of sightings that were held out, and the sectors not seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..angles import compass_deg, difference_deg
from .posterior import Posterior
from .sightings import Complexes, Reals, misfits, plane_waves

#: A wider gap between sightings is not covered. Twelve bearings suffice away from a car.
WIDEST_GAP_DEG = 30.5

_FOLDS = 12
# Holding out more of a lap at once would leave a gap that the lesson does not have.
_STRETCH_DEG = 12.0
_CHANCE_SIGMAS = 2.0
# Bearings worse than this are no use, however bad they were: a car's roof leaves a third of it.
_USELESS_DEG = 15.0
_STEP_DEG = 0.5
_GRID_DEG = np.arange(0, 360, _STEP_DEG)
# A line's mirror image and a wide array's lobes fit about as well as the truth: their misfit is
# at most twice the best, and more by an amount between these.
_TIE = 1e-3, 0.05


class HeldOut(NamedTuple):
    """For each sighting, what was found without it. Pairs of columns are before and after."""

    azimuths_deg: Reals
    errors_deg: Reals
    misfits: Reals
    #: Whether it was taken for a reflection or a wrong azimuth, and so is not scored.
    is_odd: NDArray[np.bool_]

    @property
    def rms_deg(self) -> Reals:
        return np.sqrt(np.mean(self.errors_deg[~self.is_odd] ** 2, axis=0))

    @property
    def mean_misfits(self) -> Reals:
        return np.mean(self.misfits[~self.is_odd], axis=0)

    @property
    def is_better(self) -> bool:
        """Whether the error falls to a useful size, and it or the misfit falls beyond chance."""
        squares = np.array([self.errors_deg**2, self.misfits])[:, ~self.is_odd]
        falls = squares[:, :, 0] - squares[:, :, 1]
        chance = _CHANCE_SIGMAS * falls.std(axis=1) / np.sqrt(falls.shape[1])
        before_deg, after_deg = self.rms_deg
        return bool(after_deg < min(before_deg, _USELESS_DEG) and any(falls.mean(axis=1) > chance))


def hold_out(positions_m: Reals, posteriors: Sequence[Posterior]) -> HeldOut:
    parts = [_hold_out(positions_m, posterior) for posterior in posteriors]
    return HeldOut(*map(np.concatenate, zip(*parts, strict=True)))


def uncovered(
    sector_deg: tuple[float, float], azimuths_deg: ArrayLike
) -> list[tuple[float, float]]:
    """The gaps in a sector, each from an azimuth clockwise to another."""
    lowest, highest = sector_deg
    seen = np.sort((np.asarray(azimuths_deg, float) - lowest) % 360) + lowest
    if highest - lowest < 360 or not len(seen):
        seen = np.r_[lowest, seen[seen < highest], highest]
        ends = seen[1:]
    else:
        seen = np.r_[seen, seen[0] + 360]
        ends = np.r_[seen[1:-1], seen[0]]
    gaps = np.diff(seen) > WIDEST_GAP_DEG
    return list(zip(seen[:-1][gaps].tolist(), ends[gaps].tolist(), strict=True))


def geometry_error_deg(positions_m: Reals, posterior: Posterior) -> float:
    """The RMS error of plane waves on the sound sightings, at their corrected azimuths."""
    seen = posterior.sightings
    rows = zip(
        seen.vectors,
        seen.frequencies_hz,
        seen.azimuths_deg + posterior.corrections_deg,
        strict=True,
    )
    errors_deg = np.array(
        [_find(vector, plane_waves(positions_m, _GRID_DEG, hz), deg)[0] for vector, hz, deg in rows]
    )
    return float(np.sqrt(np.mean(errors_deg[~posterior.is_odd] ** 2)))


def _hold_out(positions_m: Reals, posterior: Posterior) -> HeldOut:
    seen = posterior.sightings
    azimuths_deg = seen.azimuths_deg + seen.shared_deg @ posterior.shared_errors()[0]
    # Sightings that share an error are held out together, and neighbours in azimuth apart.
    labels = azimuths_deg % 360
    if seen.are_timed:
        labels = labels // _STRETCH_DEG + 360 * (seen.times_s // (2 * posterior.scales.wander_s))
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    folds = np.argsort(np.argsort(azimuths_deg[firsts] % 360))[groups] % _FOLDS
    errors_deg, shares = np.empty((2, len(seen), 2))
    for fold in np.unique(folds):
        rest = posterior.without(folds == fold)
        for frequency_hz in np.unique(seen.frequencies_hz[folds == fold]):
            tables = (
                plane_waves(positions_m, _GRID_DEG, frequency_hz),
                rest.responses(_GRID_DEG, frequency_hz),
            )
            for row in np.flatnonzero((folds == fold) & (seen.frequencies_hz == frequency_hz)):
                found = [_find(seen.vectors[row], table, azimuths_deg[row]) for table in tables]
                errors_deg[row], shares[row] = zip(*found, strict=True)
    return HeldOut(compass_deg(azimuths_deg), errors_deg, shares, posterior.is_odd)


def _find(vector: Complexes, table: Complexes, stated_deg: float) -> tuple[float, float]:
    """The error and the misfit of the best match; of equal ones, the nearest."""
    shares = misfits(vector, table)
    before, after, best = np.roll(shares, 1), np.roll(shares, -1), shares.min()
    dips = (shares <= before) & (shares <= after) & (shares <= best + np.clip(best, *_TIE))
    slopes, bends = (after - before)[dips] / 2, (after + before - 2 * shares)[dips]
    steps = -slopes / np.maximum(bends, np.finfo(float).tiny)
    errors_deg = difference_deg(_GRID_DEG[dips] + _STEP_DEG * steps, stated_deg)
    nearest = np.argmin(np.abs(errors_deg))
    return errors_deg[nearest], max((shares[dips] + slopes * steps / 2)[nearest], 0)
