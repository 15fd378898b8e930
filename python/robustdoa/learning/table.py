"""From sightings at any frequencies to a `Response`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone

import numpy as np

from ..array import SPEED_OF_LIGHT_M_PER_S
from ..response import MAX_GAINS, TABLES, Response
from .assessment import geometry_error_deg
from .posterior import Posterior
from .sightings import Complexes, Reals, Sightings, misfits, plane_waves, pooled

#: The most frequencies in one lesson, counting those within half a percent as one.
MAX_FREQUENCIES = 64

# A fit's cost grows as the cube of this. A car's roof needs a sighting every 10 degrees.
_MOST_SIGHTINGS = 240
_SAME_FREQUENCY = 0.005
# Between two frequencies that were seen, the table has rows at these shares away from each.
_BETWEEN = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
# Cubic interpolation is good to 1e-4 with this many azimuths to a radian of an element's phase.
_AZIMUTHS_A_RADIAN, _FEWEST_AZIMUTHS, _MOST_AZIMUTHS = 20, 360, 3600
# Errors change slowly with azimuth, and cost far more than the mean.
_ERROR_AZIMUTHS = np.arange(0, 360, 2.0)
# What a lesson gets wrong it gets wrong in every window, and the scales of its model are taken at
# their likeliest. Wider error bars keep their promise for nearly every lesson, and not on average.
_CAUTION = 1.5
# Plane waves may point exactly at the azimuths that were seen, by symmetry, but not all round.
_LEAST_PLAIN_DEG = 1.0
# That of a guess, over the half circle that a line of antennas sees.
_MOST_AZIMUTH_VARIANCE = 180**2 / 12


def fit(positions_m: Reals, sightings: Sightings) -> list[Posterior]:
    """One for each band of frequencies, upward. Neighbouring bands share a frequency."""
    if len(set(sightings.azimuths_deg % 360)) < 2:
        raise ValueError("a response is learned from two azimuths or more, and 36 suit a car")
    edges = _distinct(sightings.frequencies_hz)
    if len(edges) > MAX_FREQUENCIES:
        raise ValueError(f"there are {len(edges)} frequencies, and the limit is {MAX_FREQUENCIES}")
    groups = np.searchsorted(edges, sightings.frequencies_hz, side="right") - 1
    return [
        Posterior(
            positions_m,
            pooled(sightings[(first <= groups) & (groups <= last)], positions_m, _MOST_SIGHTINGS),
        )
        for first, last in _bands(np.bincount(groups).tolist())
    ]


def tabulate(positions_m: Reals, posteriors: Sequence[Posterior]) -> Response:
    nodes = {
        frequency_hz: posterior
        for posterior in posteriors
        for frequency_hz in _nodes(posterior.sightings.frequencies_hz)
    }
    frequencies_hz = sorted(nodes)
    radius_m = np.linalg.norm(positions_m - positions_m.mean(axis=0), axis=1).max()
    radians = 2 * np.pi * radius_m * frequencies_hz[-1] / SPEED_OF_LIGHT_M_PER_S
    count = int(np.clip(_AZIMUTHS_A_RADIAN * radians, _FEWEST_AZIMUTHS, _MOST_AZIMUTHS))
    if len(nodes) * count * len(positions_m) > MAX_GAINS:
        raise ValueError(f"the table would have over {MAX_GAINS} gains; learn fewer frequencies")
    azimuths_deg = np.linspace(0, 360, count, endpoint=False)
    gains: list[Complexes] = []
    errors, variances = [], []
    plain_deg = {each: geometry_error_deg(positions_m, each) for each in posteriors}
    for frequency_hz in frequencies_hz:
        posterior = nodes[frequency_hz]
        rows, error, variance = _rows(
            positions_m, posterior, plain_deg[posterior], azimuths_deg, frequency_hz
        )
        if gains:  # each band has chosen its own common phase
            rows *= np.exp(1j * np.angle(np.sum(rows.conj() * gains[-1], axis=1, keepdims=True)))
        gains.append(rows)
        errors.append(error)
        variances.append(variance)
    date = f"{datetime.now(timezone.utc):%FT%TZ}"
    tables = map(np.array, (positions_m, frequencies_hz, gains, errors, variances))
    return Response(**dict(zip(TABLES, tables, strict=True)), date=date)


def _rows(
    positions_m: Reals,
    posterior: Posterior,
    plain_deg: float,
    azimuths_deg: Reals,
    frequency_hz: float,
) -> tuple[Complexes, Reals, Reals]:
    """One frequency's gains, errors and variances.

    The posterior is the nearest response, but not the best for bearings: a ring's plane waves are
    far off and yet point well, by symmetry. So where the posterior's errors would turn bearings by
    more than `plain_deg`, the geometry's, the table fades to the geometry.
    """
    gains = posterior.responses(azimuths_deg, frequency_hz)
    gains /= plane_waves(positions_m, azimuths_deg, frequency_hz)
    _, *doubts = posterior.predict(_ERROR_AZIMUTHS, frequency_hz)
    errors, variances = (np.interp(azimuths_deg, _ERROR_AZIMUTHS, d, period=360) for d in doubts)
    radians = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_PER_S
    steepness = np.radians(radians) ** 2 * positions_m[:, :2].var(axis=0).mean()
    blurs_deg2 = errors / (2 * (len(positions_m) - 1) * steepness)
    plain_deg2 = max(plain_deg, _LEAST_PLAIN_DEG) ** 2
    trust = 1 / (1 + (blurs_deg2 / plain_deg2) ** 2)
    faded = trust[:, None] * gains + (1 - trust[:, None])
    faded /= np.sqrt(np.mean(np.abs(faded) ** 2, axis=1, keepdims=True))
    # The estimator allows for the errors of bare geometry by itself.
    errors = trust * (errors / (1 + errors) + misfits(gains, faded))
    variances = trust * _CAUTION**2 * variances + (1 - trust) * plain_deg2
    return faded, errors, np.minimum(variances, _MOST_AZIMUTH_VARIANCE)


def _distinct(frequencies_hz: Reals) -> list[float]:
    """The lowest of each group of frequencies that count as one."""
    lowest: list[float] = []
    for frequency_hz in np.unique(frequencies_hz).tolist():
        if not lowest or frequency_hz > lowest[-1] * (1 + _SAME_FREQUENCY):
            lowest.append(frequency_hz)
    return lowest


def _bands(counts: list[int]) -> Iterator[tuple[int, int]]:
    """The first and the last group of each: two, and more while their sightings fit."""
    first = 0
    for last in range(2, len(counts)):
        if sum(counts[first : last + 1]) > _MOST_SIGHTINGS:
            yield first, last - 1
            first = last - 1
    yield first, len(counts) - 1


def _nodes(frequencies_hz: Reals) -> Iterator[float]:
    seen = _distinct(frequencies_hz)
    yield from seen
    for low, high in itertools.pairwise(seen):
        middle = (low * high) ** 0.5
        if shares := [share for share in _BETWEEN if low * (1 + share) < middle]:
            yield middle
            for share in shares[:-1]:
                yield from (low * (1 + share), high / (1 + share))
