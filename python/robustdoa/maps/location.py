"""Locates a transmitter from bearings that were taken along the way, many of them reflections."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from ..arguments import number_between
from ..geodesy import LocalMap, Place, from_space, to_space_m
from ..readings import UNSTATED_SIGMA_DEG
from ..station import require_position
from .likelihood_map import LikelihoodMap
from .places import SAME_PLACE_M, Places
from .route_model import Errors, Points, RouteModel
from .triangulation import CONFIDENCE, Floats, NoFix, Sighting

#: A little beyond the radio horizon from a hilltop to a car.
DEFAULT_RANGE_M = 100e3
#: Deviations of a station's constant offset, which few routes reveal. One that was aligned on a
#: known transmitter keeps the error of a GPS course. An array that is placed by eye is about a
#: centimetre off at a radius of 20 cm.
ALIGNED_DEG, BY_EYE_DEG = 0.5, 3.0
#: The chances of the nested regions that stand for the likelihood, with that of `CONFIDENCE`.
CONTOURS = (0.99, 0.8, 0.5, 0.25)
#: Smaller error bars, such as a zero, are raised to this.
SMALLEST_SIGMA_DEG = 0.01

# Places that are all this near their middle may be one parked receiver's wander.
_LEAST_RADIUS_M = 2 * SAME_PLACE_M
# With fewer bearings toward it than this, a point is where some reflections happen to cross.
_LEAST_AGREEING = 0.25
# Within about this of the route's middle all points are equally likely beforehand; or within the
# route's own radius, if that is more. Beyond it each doubling of the range is.
_NEARBY_M = 1e3
# A region that reaches so many times as far from the route's middle as the position is open.
_OPEN_RATIO = 3
# The search's effort, and that of learning the errors.
_RAYS, _RANGES, _SURVIVORS, _OFFSPRING = 48, 32, 24, 16
_TRIALS, _ROUNDS, _GUESSES = 384, 3, 6
_PARAMETERS = len(Errors._fields)


@dataclass(frozen=True)
class Search:
    """What is known beforehand. The fields are `locate`'s arguments, and raise as they do."""

    max_range_m: float = DEFAULT_RANGE_M
    mounting_sigma_deg: float = BY_EYE_DEG

    def __post_init__(self) -> None:
        # Within this limit, a straight line on the flat map is a bearing to about 0.1 degrees.
        number_between("max_range_m", self.max_range_m, 100, 500e3)
        number_between("mounting_sigma_deg", self.mounting_sigma_deg, 0, 20)


class Location:
    """The likeliest position, and the smallest region that holds the transmitter with `CONFIDENCE`.

    Attributes:
        area_m2, reach_m: The region's area, and how far it reaches from the position.
        open_ended: Whether it runs so far beyond the position that the distance is not known.
        agrees: For each place, whether its bearing seems direct.
        error_deg: The root mean square by which those miss the position.
        around, likelihood: The flat map, and the density on it.
    """

    def __init__(self, sightings: Sequence[Sighting], search: Search) -> None:
        """Takes one sighting a place, as `Places` gives them. Raises NoFix."""
        if not sightings:
            raise NoFix("no_bearings")
        self.around = map_around([each.place for each in sightings])
        model = RouteModel(sightings, self.around, search.mounting_sigma_deg)
        radius_m = abs(model.points).max()
        if radius_m < _LEAST_RADIUS_M:
            raise NoFix("one_place")
        posterior = _Posterior(model, radius_m + search.max_range_m)
        self.likelihood = LikelihoodMap(posterior.log_density, posterior.peak, posterior.limit_m)
        peak = self.likelihood.peak
        self.agrees = model.agreement(peak, posterior.errors) > 0.5
        if self.agrees.sum() < max(2, _LEAST_AGREEING * len(sightings)):
            raise NoFix("inconsistent")
        misses = model.misses(np.array([peak]))[self.agrees]
        self.error_deg = math.degrees(np.sqrt(np.mean(misses**2)))
        self.latitude_deg, self.longitude_deg = self.around.place(peak.imag, peak.real)
        self._level, self.area_m2 = self.likelihood.region(CONFIDENCE)
        edge = np.concatenate([part[0] for part in self.likelihood.outlines(self._level)])
        self._outlines: dict[float, list[list[Floats]]] = {}
        self.reach_m = float(abs(edge - peak).max())
        self.open_ended = bool(abs(edge).max() > _OPEN_RATIO * max(abs(peak), radius_m))

    def __repr__(self) -> str:
        return f"Location({', '.join(f'{key}={value}' for key, value in self.fields().items())})"

    def contains(self, latitude_deg: float, longitude_deg: float) -> bool:
        """Whether a place is in the region."""
        point = points_of([require_position(latitude_deg, longitude_deg)], self.around)
        return bool(self.likelihood.log_density_at(point)[0] >= self._level)

    def outlines_deg(self, confidence: float = CONFIDENCE) -> list[list[Floats]]:
        """Each part of a region: its outer ring and any holes, as rows of (latitude, longitude)."""
        if confidence not in self._outlines:
            level, _ = self.likelihood.region(number_between("confidence", confidence, 0.01, 0.999))
            self._outlines[confidence] = [
                [np.array([self.around.place(z.imag, z.real) for z in ring]) for ring in part]
                for part in self.likelihood.outlines(level)
            ]
        return self._outlines[confidence]

    def region_in_words(self) -> str:
        if self.reach_m < 1e3:
            return f"{CONFIDENCE:.0%} region: {self.area_m2:,.0f} m², within {self.reach_m:.0f} m"
        area_km2, reach_km = self.area_m2 / 1e6, self.reach_m / 1e3
        return f"{CONFIDENCE:.0%} region: {area_km2:,.2f} km², within {reach_km:.1f} km"

    def fields(self) -> dict[str, Any]:
        """Plain values."""
        keys = ("latitude_deg", "longitude_deg", "area_m2", "reach_m", "open_ended", "error_deg")
        shares = {"confidence": CONFIDENCE, "agreeing_fraction": float(self.agrees.mean())}
        return {key: getattr(self, key) for key in keys} | shares


def locate(
    latitudes_deg: ArrayLike,
    longitudes_deg: ArrayLike,
    bearings_deg: ArrayLike,
    sigmas_deg: ArrayLike = UNSTATED_SIGMA_DEG,
    *,
    station_ids: ArrayLike = "",
    max_range_m: float = DEFAULT_RANGE_M,
    mounting_sigma_deg: float = 0.0,
) -> Location | None:
    """Where true bearings from these places point, or None if they fix nothing.

    Rows with a value that is not finite, or no place or error bar, are passed over.

    Args:
        sigmas_deg, station_ids: One for each bearing, or one for all.
        max_range_m: How far beyond the route the transmitter can be.
        mounting_sigma_deg: The deviation of an offset that all of a station's bearings share. The
            default trusts them to be true bearings. Give 0.5 for an array that was aligned on a
            known transmitter, and 3 for one that was placed by eye.
    """
    search = Search(max_range_m, mounting_sigma_deg)
    columns = [np.asarray(each, float) for each in (latitudes_deg, longitudes_deg, bearings_deg)]
    extras = [np.asarray(sigmas_deg, float), np.asarray(station_ids, str)]
    shapes = [each.shape for each in columns] + [each.shape for each in extras if each.ndim]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1:
        raise ValueError(f"give lists of one length, with an entry a bearing, not shapes {shapes}")
    places = Places()
    for latitude, longitude, bearing, sigma, name in np.broadcast(*columns, *extras):
        try:
            sigma = max(sigma, SMALLEST_SIGMA_DEG) if sigma >= 0 else math.nan
            sighting = Sighting(latitude, longitude, bearing, sigma, str(name))
        except ValueError:
            continue
        places.add(sighting)
    try:
        return Location(places.sightings(), search)
    except NoFix:
        return None


def points_of(places: Sequence[Place], around: LocalMap) -> Points:
    return np.array([around.ray(place, 0.0)[:2] for place in places]) @ [1j, 1]


def map_around(places: Sequence[Place]) -> LocalMap:
    """Centred on the median, which a few wild positions do not move."""
    return LocalMap(from_space(*np.median([to_space_m(place) for place in places], axis=0)))


class _Posterior:
    """The density of the transmitter's position, averaged over what the errors may be like."""

    def __init__(self, model: RouteModel, limit_m: float) -> None:
        self._model, self.limit_m = model, limit_m
        self._nearby_m = max(_NEARBY_M, 2 * float(np.median(abs(model.points))))
        self._rng = np.random.default_rng(0)  # the same bearings give the same answer
        # The search starts with errors wider than usual, under which no peak is too sharp to find.
        self.errors, self._at_peak = Errors.from_scores(np.array([[0.5, 0, 1, 0, 0]])), 0.0
        rays = np.linspace(0, len(model.points) - 1, min(_RAYS, len(model.points))).astype(int)
        ranges_m = np.geomspace(SAME_PLACE_M, limit_m, _RANGES * _RAYS // len(rays))
        seeds = model.points[rays] + np.outer(ranges_m, np.exp(1j * model.bearings[rays]))
        self.peak = self._climb(seeds[abs(seeds) < limit_m], (0.2, 0.06, 0.02))
        self._learn_errors()
        self.peak = self._climb(np.full(_SURVIVORS, self.peak), (0.05, 0.01))

    def log_density(self, points: Points) -> Floats:
        """Up to a constant."""
        ranges_m = abs(points)
        fading = (ranges_m / self.limit_m) ** 8  # an edge that the grid need not resolve
        log_prior = -np.log(ranges_m**2 + self._nearby_m**2) - fading
        return self._log_likelihood(points).reshape(points.shape) + log_prior

    def _log_likelihood(self, points: Points) -> Floats:
        """The guesses were drawn given the peak, so each is weighed against it."""
        return logsumexp(self._model.log_likelihood(points, self.errors) - self._at_peak, axis=0)

    def _climb(self, points: Points, strides: tuple[float, ...]) -> complex:
        """Scatters points around the best so far, by ever smaller shares of their range."""
        for stride in strides:
            best = points[np.argsort(-self._log_likelihood(points))[:_SURVIVORS]]
            ranges_m = np.median(abs(best - self._model.points[:, None]), axis=0)
            steps = self._rng.normal(size=(_OFFSPRING, len(best), 2)) @ [1, 1j]
            points = np.r_[best, (best + stride * ranges_m * steps).ravel()]
            points = points[abs(points) < self.limit_m]
        return complex(points[self._log_likelihood(points).argmax()])

    def _learn_errors(self) -> None:
        """Draws guesses of the errors given the peak, by adaptive importance sampling."""
        mean, covariance = np.zeros(_PARAMETERS), np.eye(_PARAMETERS)
        for _ in range(_ROUNDS):
            draws = self._rng.normal(size=(_TRIALS, _PARAMETERS))
            scores = mean + draws @ np.linalg.cholesky(covariance).T
            logs = self._model.log_likelihood(np.array([self.peak]), Errors.from_scores(scores))
            weights = softmax(logs[:, 0] + ((draws**2).sum(1) - (scores**2).sum(1)) / 2)
            mean = weights @ scores
            # Some of the old spread stays, since one trial may have taken all the weight.
            covariance = (scores - mean).T * weights @ (scores - mean) + covariance / 4
        # Evenly from small shared errors to large, which is what the region's size depends on.
        order = np.argsort(scores[:, 0])
        quantiles = (np.arange(_GUESSES) + 0.5) / _GUESSES
        chosen = order[np.searchsorted(np.cumsum(weights[order]), quantiles)]
        self.errors, self._at_peak = Errors.from_scores(scores[chosen]), logs[chosen]
