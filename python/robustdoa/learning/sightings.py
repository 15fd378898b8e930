"""What each window says of the response: one vector, good up to a complex scale."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..angles import difference_deg
from ..array import SPEED_OF_LIGHT_M_PER_S, Array
from ..estimator import Estimator, GeometryWarning

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

#: The most windows in one lesson: some hours' worth.
MAX_WINDOWS = 100_000

# A circling car turns a degree or two in this time.
_PERIOD_S, _FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS = 0.1, 128, 16384
# The largest eigenvalue of noise alone is near (1 + sqrt(channels / snapshots))^2 of the mean
# (Marchenko and Pastur). Real noise is neither white nor equal, so a signal must double that.
_ABOVE_NOISE = 2.0
# Noise passes this many times its median amplitude once in 500 samples.
_IMPULSE = 3.0
# The rounding of 32-bit samples, and more than any table is good for.
_LEAST_NOISE = 1e-9
# Neighbours are pooled over at most this much, across which a response is nearly straight.
_POOL_WIDTHS_DEG = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0)
_MEDIAN_ROUNDS = 8


def pacing(sample_rate_hz: float | None) -> tuple[int, int]:
    """The snapshots in a window, and from the start of one to that of the next."""
    hop = round(_PERIOD_S * sample_rate_hz) if sample_rate_hz else _MOST_SNAPSHOTS
    return int(np.clip(hop, _FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS)), max(hop, _FEWEST_SNAPSHOTS)


class Signature(NamedTuple):
    #: The dominant eigenvector, of unit mean power.
    vector: Complexes
    #: The variance that noise gives each of its entries.
    noise: float
    frequency_hz: float


class Listener:
    """Takes the signature of each window, without its impulses."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self._estimator = functools.lru_cache(maxsize=4)(self._make_estimator)
        #: How many windows there have been, and how many of them had a signature.
        self.windows = self.heard = 0
        self._silences = np.zeros(array.elements, int)

    def signature(self, samples: ArrayLike, frequency_hz: float) -> Signature | None:
        """None unless one signal stands out."""
        result = self._estimator(frequency_hz).estimate(samples, outliers=True)
        self.windows += 1
        if result.status == "bad_samples" or result.cleaned is None:
            return None
        cleaned = result.cleaned.astype(complex)
        for channel in result.bad_channels:  # it may be in a null, which is worth learning
            row = np.nan_to_num(np.asarray(samples)[channel], posinf=0, neginf=0)
            cleaned[channel] = row * (np.abs(row) < _IMPULSE * np.median(np.abs(row)))
        channels, snapshots = cleaned.shape
        powers, vectors = np.linalg.eigh(cleaned @ cleaned.conj().T)
        top, rest = powers[-1], powers[:-1].mean()
        if not top > _ABOVE_NOISE * rest * (1 + np.sqrt(channels / snapshots)) ** 2:
            return None
        self.heard += 1
        self._silences[result.bad_channels] += 1
        noise = channels * top * rest / (snapshots * (top - rest) ** 2)
        return Signature(vectors[:, -1] * np.sqrt(channels), max(noise, _LEAST_NOISE), frequency_hz)

    def require_signal(self) -> None:
        """Raises unless the windows so far can teach something."""
        if not self.heard:
            raise ValueError(
                f"no signal stands out in any of the {self.windows} windows; check that the "
                "transmitter is on, steady and the strongest signal in the band, or select it"
            )
        if dead := np.flatnonzero(self._silences == self.heard).tolist():
            raise ValueError(
                f"no window has the signal on channel {' or '.join(map(str, dead))}; check the "
                "antenna and its cable"
            )

    def _make_estimator(self, frequency_hz: float) -> Estimator:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeometryWarning)  # no bearing is taken from it
            return Estimator(Array(self.array.positions_m), frequency_hz, sources=1)


@dataclass(frozen=True)
class Sightings:
    """Signatures with their stated azimuths. Each field has a row for each."""

    vectors: Complexes
    noises: Reals
    frequencies_hz: Reals
    azimuths_deg: Reals
    #: Where azimuths were read off a track, errors last a while: the times, or else NaN.
    times_s: Reals
    #: The deviation that the track states for each, or else 0.
    sigmas_deg: Reals
    #: A column for each error that they share, such as a lag: what one deviation of it adds.
    shared_deg: Reals

    @classmethod
    def of(cls, signatures: Sequence[Signature], azimuths_deg: ArrayLike) -> Sightings:
        vectors, noises, frequencies_hz = map(np.array, zip(*signatures, strict=True))
        count = len(signatures)
        return cls(
            vectors,
            noises,
            frequencies_hz.astype(float),
            np.array(azimuths_deg, float),
            np.full(count, np.nan),
            np.zeros(count),
            np.zeros((count, 0)),
        )

    @classmethod
    def exact(cls, gains: Complexes, frequencies_hz: Reals, azimuths_deg: Reals) -> Sightings:
        """From a table that states no noise. The fit finds what it has."""
        vectors = gains / np.abs(gains).max(axis=1, keepdims=True)
        vectors /= np.sqrt(np.mean(np.abs(vectors) ** 2, axis=1, keepdims=True))
        rows = zip(vectors, frequencies_hz, strict=True)
        return cls.of([Signature(vector, _LEAST_NOISE, hz) for vector, hz in rows], azimuths_deg)

    def __len__(self) -> int:
        return len(self.noises)

    def __getitem__(self, rows: Any) -> Sightings:
        return Sightings(*(getattr(self, item.name)[rows] for item in fields(self)))

    @property
    def are_timed(self) -> bool:
        return bool(np.isfinite(self.times_s).all())


def wavevectors(azimuths_deg: ArrayLike, frequencies_hz: ArrayLike) -> Reals:
    """Toward each source, in radians a metre: a row of (x, y)."""
    azimuths = np.deg2rad(azimuths_deg)
    wavenumbers = 2 * np.pi * np.asarray(frequencies_hz) / SPEED_OF_LIGHT_M_PER_S
    return np.stack([wavenumbers * np.cos(azimuths), -wavenumbers * np.sin(azimuths)], axis=-1)


def plane_waves(
    positions_m: Reals, azimuths_deg: ArrayLike, frequencies_hz: ArrayLike
) -> Complexes:
    """A row for each azimuth, each at its own frequency, with phases about the centroid."""
    centred_m = positions_m[:, :2] - positions_m[:, :2].mean(axis=0)
    return np.exp(1j * wavevectors(azimuths_deg, frequencies_hz) @ centred_m.T)


def misfits(vectors: Complexes, responses: Complexes) -> Reals:
    """The share of each row's power that lies outside the other's."""
    overlap = np.abs(np.sum(responses.conj() * vectors, axis=-1)) ** 2
    powers = np.sum(np.abs(responses) ** 2, axis=-1) * np.sum(np.abs(vectors) ** 2, axis=-1)
    return np.maximum(1 - overlap / powers, 0)


def pooled(sightings: Sightings, positions_m: Reals, most: int) -> Sightings:
    """At most `most`: neighbours become one, and beyond that they are thinned round the circle."""
    along = sightings.times_s if sightings.are_timed else sightings.azimuths_deg % 360
    sightings = sightings[np.lexsort((along, sightings.frequencies_hz))]
    for width_deg in _POOL_WIDTHS_DEG:
        if len(runs := _runs(sightings, width_deg)) <= most:
            break
    runs.sort(key=lambda run: sightings.azimuths_deg[run.start] % 360)
    kept = np.linspace(0, len(runs) - 1, min(most, len(runs))).round().astype(int)
    pools = [_pool(sightings[runs[index]], positions_m) for index in kept]
    return Sightings(
        *(
            np.concatenate([getattr(pool, item.name) for pool in pools])
            for item in fields(Sightings)
        )
    )


def _runs(sightings: Sightings, width_deg: float) -> list[slice]:
    azimuths_deg, frequencies_hz = sightings.azimuths_deg.tolist(), sightings.frequencies_hz
    starts = [0]
    for index, azimuth_deg in enumerate(azimuths_deg):
        turned_deg = abs(difference_deg(azimuth_deg, azimuths_deg[starts[-1]]))
        if turned_deg > width_deg or frequencies_hz[index] != frequencies_hz[starts[-1]]:
            starts.append(index)
    return list(map(slice, starts, [*starts[1:], len(sightings)]))


def _pool(run: Sightings, positions_m: Reals) -> Sightings:
    """Their spatial median (Weiszfeld), which a minority of other signals does not move."""
    if len(run) == 1:
        return run
    first_deg, frequency_hz = run.azimuths_deg[0], run.frequencies_hz[0]
    gains = run.vectors / plane_waves(positions_m, run.azimuths_deg, frequency_hz)
    weights = 1 / np.sqrt(run.noises)
    for _ in range(_MEDIAN_ROUNDS):
        centre = np.linalg.eigh((gains.T * weights) @ gains.conj())[1][:, -1]
        distances = misfits(gains, centre)
        weights = 1 / np.sqrt(run.noises + distances + np.median(distances))
    weights /= weights.sum()
    azimuth_deg = first_deg + weights @ difference_deg(run.azimuths_deg, first_deg)
    vector = centre * np.sqrt(len(centre)) * plane_waves(positions_m, azimuth_deg, frequency_hz)
    return replace(
        run[:1],
        vectors=vector[None],
        noises=np.array([weights**2 @ np.maximum(run.noises, distances)]),
        azimuths_deg=np.array([azimuth_deg]),
        times_s=run.times_s.mean(keepdims=True),
        sigmas_deg=run.sigmas_deg.mean(keepdims=True),
        shared_deg=run.shared_deg.mean(axis=0, keepdims=True),
    )
