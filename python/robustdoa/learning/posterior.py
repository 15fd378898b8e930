"""The response, given sightings.

A sighting is the response at its true azimuth, times an unknown complex scale, plus noise. About a
guess of the response this is linear in three unknowns a sighting: its amplitude, its phase and the
error of its azimuth. These and the response are then jointly normal, so they integrate out, which
leaves the evidence for the prior's scales and for each sighting's being an outlier. The guess is
improved until it settles (Gauss-Newton, with Laplace's approximation).
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from ..array import SPEED_OF_LIGHT_M_PER_S
from .prior import BREADTH, USUAL, AzimuthErrors, Kernel, Scales
from .sightings import Complexes, Reals, Sightings, plane_waves

# A sighting's amplitude and phase are free. This only keeps a step to where it is linear.
_SCALE_STEP = 0.5
# The amplitudes' geometric mean is held to within this, since no response at all fits any sighting.
_MEAN_AMPLITUDE_SIGMA = 1e-2
_SLOPE_STEP_DEG = 1e-3

#: The kinds of sighting, as the variance added to its entries and to its azimuth (square degrees):
#: a sound one; a reflection or another transmitter, of any strength; a wrong azimuth.
_KINDS = np.array(
    [(0, 0), *((10.0**power, 0) for power in range(-4, 1)), *((0, s**2) for s in (2, 6, 20))]
)
_ODD_SHARE = 0.05
_IGNORED = 1e6
_LOG_CHANCES = np.log([1 - _ODD_SHARE, *[_ODD_SHARE / (len(_KINDS) - 1)] * (len(_KINDS) - 1)])

# Loose enough for a rough first guess, so that only gross outliers stand out from it.
_FIRST_SCALES = USUAL._replace(scatter=0.3, clutter=3e-3, slip=1.0)
_MOST_ROUNDS, _STEPS_A_ROUND = 15, 8
# Changes of the cost that no longer matter: a round's, for each sighting; and its gradient.
_SETTLED_NATS, _SETTLED_SLOPE = 0.01, 0.15
_FURTHEST_BREADTHS = 4.0


class Prediction(NamedTuple):
    """A row for each azimuth."""

    responses: Complexes
    #: As `Response` has them.
    errors: Reals
    azimuth_variances: Reals


class _Solution(NamedTuple):
    #: The negative logarithm of the evidence, less a constant.
    cost: float
    #: The inverses of the sightings' covariance and of their azimuths'.
    precision: Complexes
    azimuth_precision: Reals
    #: The steps of the amplitudes and of the phases, and the azimuths' errors: 3 x sightings.
    unknowns: Reals
    #: The lower Cholesky factor of their precision.
    factor: Reals
    #: The kernel times these is the response less the plane wave.
    weights: Complexes


class Posterior:
    """Fits the model on construction."""

    def __init__(self, positions_m: Reals, sightings: Sightings) -> None:
        self.sightings, self.scales = sightings, _FIRST_SCALES
        self._positions_m = positions_m
        self._wavelength_m = SPEED_OF_LIGHT_M_PER_S / float(np.median(sightings.frequencies_hz))
        self._azimuth_errors = AzimuthErrors(sightings)
        self._kinds = np.zeros(len(sightings), int)
        self._start()
        cost = np.inf
        for _ in range(_MOST_ROUNDS):
            self._relinearise()
            kinds, self._kinds = self._kinds, self._likeliest_kinds()
            self._fit_scales()
            before, cost = cost, self._solution.cost
            has_settled = abs(before - cost) < _SETTLED_NATS * len(sightings)
            if has_settled and np.array_equal(kinds, self._kinds):
                break

    @property
    def is_odd(self) -> NDArray[np.bool_]:
        """Which sightings were taken for reflections or wrong azimuths."""
        return self._kinds > 0

    @property
    def corrections_deg(self) -> Reals:
        """What the fit adds to each stated azimuth."""
        return self._solution.unknowns[2]

    def shared_errors(self) -> tuple[Reals, Reals]:
        """The mean and the deviation of each error that the azimuths share, in its prior's."""
        solution, shared_deg = self._solution, self.sightings.shared_deg
        blend = solution.azimuth_precision @ shared_deg
        covariance = _inverse_of_factor(solution.factor)[-len(blend) :, -len(blend) :]
        variances = 1 + np.sum(blend * (covariance @ blend - shared_deg), axis=0)
        return self.corrections_deg @ blend, np.sqrt(np.maximum(variances, 0))

    def without(self, held_out: NDArray[np.bool_]) -> Posterior:
        """With the same scales, and no weight on some sightings."""
        other = copy.copy(self)
        other._solution = self._solve(self.scales, ignored=held_out)
        return other

    def responses(self, azimuths_deg: Reals, frequencies_hz: Reals | float) -> Complexes:
        """The mean, a row for each azimuth."""
        waves = plane_waves(self._positions_m, azimuths_deg, frequencies_hz)
        return waves + self._toward(azimuths_deg, frequencies_hz) @ self._solution.weights

    def predict(self, azimuths_deg: Reals, frequency_hz: float) -> Prediction:
        responses, slopes = self._with_slopes(azimuths_deg, frequency_hz)
        toward = self._toward(azimuths_deg, frequency_hz)
        blend = toward @ self._solution.precision
        own = self.scales.coupling + self.scales.scatter - np.sum(blend * toward.conj(), 1).real
        size = 2 * len(self._positions_m)
        covariances = self._spread(blend) + np.maximum(own, 0)[:, None, None] / 2 * np.eye(size)

        # Along the response itself an error is harmless; along its slope it moves the bearing.
        powers = np.sum(np.abs(responses) ** 2, axis=1)
        slopes -= responses * (np.sum(responses.conj() * slopes, axis=1) / powers)[:, None]
        steepness = np.sum(np.abs(slopes) ** 2, axis=1) + np.finfo(float).eps
        scaling, turning, moving = (
            np.einsum("ni,nij,nj->n", _real(way), covariances, _real(way)) / norm
            for way, norm in ((responses, powers), (1j * responses, powers), (slopes, steepness))
        )
        rest = np.trace(covariances, axis1=1, axis2=2) - scaling - turning - moving
        white = np.maximum(rest, 0) / (size - 3)
        return Prediction(
            responses, white * (size - 2) / powers, np.maximum(moving - white, 0) / steepness
        )

    def _start(self) -> None:
        """Guesses that each sighting is the response, at the phase that makes them smoothest."""
        seen = self.sightings
        self._move_to(seen.azimuths_deg)
        rough = self._kernel(USUAL) + USUAL.coupling * np.eye(len(seen))
        precision = np.linalg.inv(rough)
        scales = np.linalg.solve(
            precision * (seen.vectors.conj() @ seen.vectors.T),
            np.sum(seen.vectors.conj() * (precision @ self._waves), axis=1),
        )
        ahead_deg = seen.azimuths_deg + _SLOPE_STEP_DEG
        ahead = plane_waves(self._positions_m, ahead_deg, seen.frequencies_hz)
        guess = seen.vectors * np.exp(1j * np.angle(scales))[:, None]
        self._linearise(guess, guess * (ahead / self._waves - 1) / _SLOPE_STEP_DEG)

    def _relinearise(self) -> None:
        azimuths_deg = self.sightings.azimuths_deg + self.corrections_deg
        guess = self._with_slopes(azimuths_deg, self.sightings.frequencies_hz)
        self._move_to(azimuths_deg)
        self._linearise(*guess)

    def _move_to(self, azimuths_deg: Reals) -> None:
        self._places = azimuths_deg, self.sightings.frequencies_hz
        self._kernel = Kernel(self._positions_m, self._wavelength_m, self._places, self._places)
        self._waves = plane_waves(self._positions_m, *self._places)

    def _linearise(self, responses: Complexes, slopes: Complexes) -> None:
        seen = self.sightings
        powers = np.mean(np.abs(responses) ** 2, axis=1)
        level = np.exp(np.log(powers).mean() / 2)
        responses, slopes, self._powers = responses / level, slopes / level, powers / level**2
        units = responses / np.sqrt(self._powers)[:, None]
        overlaps = np.mean(units.conj() * seen.vectors, axis=1)[:, None]
        across = (seen.vectors - overlaps * units) * np.exp(-1j * np.angle(overlaps))
        moved_deg = self._places[0] - seen.azimuths_deg
        observed = responses + np.sqrt(self._powers)[:, None] * across + moved_deg[:, None] * slopes
        self._residuals = observed - self._waves
        #: What each unknown adds to its sighting's residual: 3 x sightings x elements.
        self._effects = np.array([responses, 1j * responses, -slopes])
        flat = self._effects.reshape(-1, len(self._positions_m))
        self._overlaps = (flat.conj() @ flat.T).reshape(3, len(seen), 3, len(seen))
        self._solution = self._solve(self.scales)

    def _solve(self, scales: Scales, ignored: NDArray[np.bool_] | bool = False) -> _Solution:
        count, elements = self._residuals.shape
        added, added_deg2 = _KINDS[self._kinds].T
        noises = self._powers * self.sightings.noises + scales.clutter + added + _IGNORED * ignored
        precision, log_volume = _inverse(self._kernel(scales) + np.diag(noises))
        azimuth_precision, azimuth_log_volume = _inverse(
            self._azimuth_errors(scales) + np.diag(added_deg2)
        )
        hessian = 2 * (self._overlaps * precision[:, None]).real.reshape(3 * count, -1)
        prior_precision = linalg.block_diag(np.eye(2 * count) / _SCALE_STEP**2, azimuth_precision)
        prior_precision[:count, :count] += (count * _MEAN_AMPLITUDE_SIGMA) ** -2
        hessian += prior_precision
        factor = linalg.cholesky(hessian, lower=True, check_finite=False)
        pull = -2 * np.sum(self._effects.conj() * (precision @ self._residuals), axis=2).real
        unknowns = linalg.cho_solve((factor, True), pull.ravel()).reshape(3, count)
        residuals = self._residuals + np.einsum("an,anm->nm", unknowns, self._effects)
        weights = precision @ residuals
        cost = np.vdot(residuals, weights).real + elements * log_volume
        cost += (unknowns.ravel() @ prior_precision @ unknowns.ravel() + azimuth_log_volume) / 2
        cost += np.log(factor.diagonal()).sum()
        return _Solution(cost, precision, azimuth_precision, unknowns, factor, weights)

    def _fit_scales(self) -> None:
        """A few steps toward the most probable scales."""
        found = optimize.minimize(
            self._cost_of_scales,
            np.log(np.divide(self.scales, USUAL)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-_FURTHEST_BREADTHS * b, _FURTHEST_BREADTHS * b) for b in BREADTH],
            options={"maxfun": _STEPS_A_ROUND, "gtol": _SETTLED_SLOPE},
        )
        self.scales = Scales(*USUAL * np.exp(found.x))
        self._solution = self._solve(self.scales)

    def _cost_of_scales(self, logs: Reals) -> tuple[float, Reals]:
        """And its gradient (Rasmussen and Williams, eq. 5.9, averaged over the unknowns)."""
        scales = Scales(*USUAL * np.exp(logs))
        cost, precision, azimuth_precision, unknowns, factor, weights = self._solve(scales)
        count, elements = weights.shape
        covariance = _inverse_of_factor(factor).reshape(3, count, 3, count)
        doubt = np.einsum("aibj,aibj->ij", covariance, self._overlaps).conj()
        by_entry = elements * precision - weights @ weights.conj().T - precision @ doubt @ precision
        moments = np.outer(unknowns[2], unknowns[2]) + covariance[2, :, 2]
        by_azimuths = (azimuth_precision - azimuth_precision @ moments @ azimuth_precision) / 2
        gradient = [
            *self._kernel.gradient(scales, by_entry),
            scales.clutter * np.trace(by_entry).real,
            *self._azimuth_errors.gradient(scales, by_azimuths),
        ]
        return cost + np.sum((logs / BREADTH) ** 2) / 2, gradient + logs / np.square(BREADTH)

    def _likeliest_kinds(self) -> NDArray[np.intp]:
        """Judges each sighting by its leave-one-out residual, the others staying as they are."""
        precision, identity = self._solution.precision, np.eye(2 * len(self._positions_m))
        own = 2 * precision.diagonal().real[:, None, None] * identity - 4 * self._spread(precision)
        pulls, slopes = 2 * _real(self._solution.weights), _real(self._effects[2])
        along_slopes = slopes[:, :, None] * slopes[:, None]
        scores = []
        for kind, log_chance in zip(_KINDS, _LOG_CHANCES, strict=True):
            added, added_deg2 = (kind - _KINDS[self._kinds]).T[:, :, None, None]
            change = added / 2 * identity + added_deg2 * along_slopes
            widening = identity + own @ change
            eased = (change @ np.linalg.solve(widening, pulls[:, :, None]))[:, :, 0]
            gain = np.sum(pulls * eased, axis=1) - np.linalg.slogdet(widening)[1]
            scores.append(log_chance + gain / 2)
        kinds = np.argmax(scores, axis=0)
        # If most stand out, it is the scales that are wrong.
        return kinds if 2 * np.count_nonzero(kinds) < len(kinds) else np.zeros_like(kinds)

    def _spread(self, blend: Complexes) -> Reals:
        """The covariance that the unknowns give each row of `blend` times the residuals."""
        spreads = []
        for rows in np.array_split(blend, len(self._positions_m)):  # bounds the memory
            effects = _real(rows[:, None, :, None] * self._effects)
            flat = effects.transpose(1, 2, 0, 3).reshape(len(self._solution.factor), -1)
            roots = linalg.solve_triangular(self._solution.factor, flat, lower=True)
            roots = roots.reshape(len(flat), len(rows), effects.shape[3]).transpose(1, 2, 0)
            spreads.append(roots @ roots.transpose(0, 2, 1))
        return np.concatenate(spreads)

    def _toward(self, azimuths_deg: Reals, frequencies_hz: Reals | float) -> Complexes:
        rows = azimuths_deg, np.broadcast_to(frequencies_hz, azimuths_deg.shape)
        return Kernel(self._positions_m, self._wavelength_m, rows, self._places)(self.scales)

    def _with_slopes(
        self, azimuths_deg: Reals, frequencies_hz: Reals | float
    ) -> tuple[Complexes, Complexes]:
        """The responses, and their change in a degree."""
        before, after = (
            self.responses(azimuths_deg + step_deg, frequencies_hz)
            for step_deg in (-_SLOPE_STEP_DEG, _SLOPE_STEP_DEG)
        )
        return (before + after) / 2, (after - before) / (2 * _SLOPE_STEP_DEG)


def _real(rows: Complexes) -> Reals:
    return np.concatenate([rows.real, rows.imag], axis=-1)


def _inverse(matrix: NDArray[Any]) -> tuple[NDArray[Any], float]:
    """Of a positive definite matrix, with the logarithm of its determinant."""
    factor = linalg.cholesky(matrix, lower=True, check_finite=False)
    return _inverse_of_factor(factor), 2 * np.log(factor.diagonal().real).sum()


def _inverse_of_factor(factor: NDArray[Any]) -> NDArray[Any]:
    lower = linalg.get_lapack_funcs("potri", [factor])(factor, lower=True)[0]
    return lower + np.tril(lower, -1).conj().T
