"""How likely the bearings along a route are, for a transmitter at a given point.

A place hears either the transmitter or a reflection, and tends to hear what its neighbour does. A
direct bearing errs by a part that neighbours share, a part of its own, and its station's offset. A
reflection starts in any direction, and then turns slowly. One filter runs along the route for all
points at once: a two-state Markov chain, with a Kalman filter on the shared error and the offset.

Points are complex metres, north + j east, so that an angle is a bearing in radians.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.special import beta, expit, stdtrit

from ..geodesy import LocalMap
from .triangulation import Floats, Sighting

Points = NDArray[np.complex128]

# A GPS receiver's usual error, which is the least that any position is taken to have.
_POSITION_SIGMA_M = 5.0
# A reflection's turns follow Student's t with this freedom, about the median of so many.
_FREEDOM, _STEADY_TURNS = 4, 9
# The most that reflections last on average. What holds for kilometres is the transmitter.
_LONGEST_REFLECTION_M = 400.0
_UNIFORM = 1 / (2 * math.pi)
# The filter's arrays of this many numbers stay in the processor's cache.
_BATCH = 16384


class Errors(NamedTuple):
    """What the bearings' errors are like. Each field is a column, with a row for each guess."""

    shared_rad: Floats
    shared_over_m: Floats
    #: Beyond the stated error bar.
    own_rad: Floats
    reflected_fraction: Floats
    reflected_over_m: Floats

    @classmethod
    def from_scores(cls, scores: Floats) -> Errors:
        """The prior: it takes rows of five standard normal scores to errors.

        Three are log-normal, as a median times a factor for each deviation, and two are
        logit-normal. They are wide enough for open country and for a town.
        """
        shared, shared_over, own, odds, reflected_over = scores.T[:, :, None]
        return cls(
            math.radians(3) * 2.5**shared,
            50 * 4.0**shared_over,
            math.radians(1) * 3.0**own,
            expit(math.log(1 / 3) + odds),
            _LONGEST_REFLECTION_M * expit(math.log(1 / 3) + 1.5 * reflected_over),
        )


class RouteModel:
    """The sightings of distinct places, on a flat map."""

    def __init__(
        self, sightings: Sequence[Sighting], around: LocalMap, offset_sigma_deg: float = 0.0
    ) -> None:
        self._offset_variance = math.radians(offset_sigma_deg) ** 2
        rays = np.array([around.ray(each.place, each.bearing_deg) for each in sightings])
        self.points: Points = rays[:, 1] + 1j * rays[:, 0]
        self.bearings: Floats = np.radians(rays[:, 2])
        self._variances = np.radians([each.sigma_deg for each in sightings]) ** 2
        self._shifts_m = np.maximum([s.position_sigma_m for s in sightings], _POSITION_SIGMA_M)
        _, stations = np.unique([each.station_id for each in sightings], return_inverse=True)
        groups = (np.flatnonzero(stations == station) for station in range(stations.max() + 1))
        self._chains = [group[_walk(self.points[group])] for group in groups]

    def log_likelihood(self, points: Points, errors: Errors) -> Floats:
        """Guesses x points, given that not every bearing is a reflection."""
        batches = math.ceil(points.size * len(errors.own_rad) / _BATCH)
        parts = np.array_split(points.ravel(), batches)
        return np.hstack([self._filter_all(part, errors)[0] for part in parts])

    def agreement(self, point: complex, errors: Errors) -> Floats:
        """The chance that each bearing is direct, judging by it and those before it."""
        return self._filter_all(np.array([point]), errors)[1]

    def misses(self, points: Points) -> NDArray[np.float32]:
        """Places x points: how far each bearing is from pointing there, in radians."""
        return np.angle(self._seen(points))

    def _seen(self, points: Points) -> NDArray[np.complex64]:
        turns = np.exp(-1j * self.bearings)[:, None]
        return ((points - self.points[:, None]) * turns).astype(np.complex64)

    def _filter_all(self, points: Points, errors: Errors) -> tuple[Floats, Floats]:
        seen = self._seen(points)
        # A position's error drifts slowly, so what it does to a bearing is shared too.
        blurs = (self._shifts_m[:, None] ** 2 / (abs(seen) ** 2 + 1)).astype(np.float32)
        misses, agreement = np.angle(seen), np.empty(len(seen))
        log_gain, log_null = 0.0, 0.0
        for chain in self._chains:
            gain, null, agreement[chain] = self._filter(chain, misses, blurs, errors)
            log_gain, log_null = log_gain + gain, log_null + null
        log_gain = np.maximum(log_gain, 1e-6)
        return log_null + log_gain + np.log(-np.expm1(-log_gain)), agreement

    def _filter(
        self, chain: NDArray[np.intp], misses: NDArray[Any], blurs: NDArray[Any], errors: Errors
    ) -> tuple[Any, Any, list[float]]:
        """One station's log likelihood over that of reflections alone; that; and its agreement."""
        steps_m = np.r_[np.inf, abs(np.diff(self.points[chain]))][:, None, None]
        lasts = np.exp(-steps_m / errors.reflected_over_m)
        carries = np.exp(-steps_m / errors.shared_over_m)
        fresh = 1 - carries**2
        owns = errors.own_rad**2 + self._variances[chain, None, None]
        least = owns + np.roll(owns, 1, axis=0) + fresh * errors.shared_rad**2
        # The densities of a new reflection and of one that goes on, with their chances.
        starts = (1 - lasts) * errors.reflected_fraction * _UNIFORM
        goes_on = lasts * _turn_densities(self.bearings[chain], least)
        clears = (1 - lasts) * (1 - errors.reflected_fraction)
        steps = np.stack([lasts, carries, fresh, owns, starts, goes_on, clears], 1)
        shared = (errors.shared_rad**2).astype(np.float32)

        # The filter's states are the shared error and the offset; `cross` is their covariance.
        shape = (7, len(shared), misses.shape[1])
        direct, mean, offset, variance, cross, unknown, log_gain = np.zeros(shape, np.float32)
        unknown += self._offset_variance
        agreement = []
        for place, step in zip(chain, steps.astype(np.float32), strict=True):
            last, carry, new, own, start, go_on, clear = step
            mean *= carry
            cross *= carry
            variance = variance * carry**2 + new * (shared + blurs[place])
            with_mean, with_offset = variance + cross, unknown + cross
            precision = 1 / (with_mean + with_offset + own)
            surprise = misses[place] - mean - offset
            # The floor keeps the numbers out of the slow, subnormal range.
            exponent = np.maximum(-0.5 * surprise**2 * precision, -30)
            heard = (direct * last + clear) * np.sqrt(precision * _UNIFORM) * np.exp(exponent)
            density = heard + start + (1 - direct) * go_on
            log_gain += np.log(density / (start + go_on))
            direct = heard / density
            weight = direct * precision
            mean_gain, offset_gain = weight * with_mean, weight * with_offset
            mean += mean_gain * surprise
            offset += offset_gain * surprise
            variance -= mean_gain * with_mean
            cross -= mean_gain * with_offset
            unknown -= offset_gain * with_offset
            agreement.append(direct[0, 0])
        return log_gain, np.log(starts + goes_on).sum(axis=0), agreement


def _turn_densities(bearings: Floats, least_variances: Floats) -> Floats:
    """Of each bearing given those before it, wherever it comes from: steps x guesses x 1.

    This must foretell a reflection about as well as the filter does the transmitter, or one
    reflector beside the road would outweigh the whole drive. A bearing turns as those around it
    do, the more loosely the faster that is, and with no less noise than a direct one.
    """
    turns = np.angle(np.exp(1j * np.diff(bearings, prepend=bearings[0])))[:, None, None]
    steady = median_filter(turns, (_STEADY_TURNS, 1, 1), mode="mirror")
    last = np.roll(turns, 1)
    usual = np.median(abs(turns - last)) / math.sqrt(2) / stdtrit(_FREEDOM, 0.75)
    noises = np.maximum(usual**2, least_variances)
    sudden = (last - steady) ** 3 / ((last - steady) ** 2 + 4 * noises)  # passing close by

    def about(trend: Floats) -> Floats:
        spreads = _FREEDOM * (noises + (trend / 4) ** 2)
        tails = (1 + (turns - trend) ** 2 / spreads) ** (-(_FREEDOM + 1) / 2)
        return tails / np.sqrt(spreads) / beta(0.5, _FREEDOM / 2)

    return (about(steady) + about(steady + sudden)) / 2


def _walk(points: Points) -> list[int]:
    """An order in which neighbours follow each other, however often a street was driven.

    It goes depth first through the shortest tree that joins them, and takes side streets first.
    """
    tree = minimum_spanning_tree(abs(points - points[:, None]) + 1)  # zero would be no edge
    outward, parents = breadth_first_order(tree, 0, directed=False)
    branches: list[list[list[int]]] = [[] for _ in points]
    for index in outward[::-1].tolist():
        walk = [index, *(each for branch in sorted(branches[index], key=len) for each in branch)]
        if index:
            branches[parents[index]].append(walk)
    return walk
