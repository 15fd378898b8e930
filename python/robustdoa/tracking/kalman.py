"""One source's azimuth over time: a Kalman filter on the angle and its rate."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..angles import difference_deg

#: A bearing this near a track may always belong to it, however small the error bars are.
NEAR_DEG = 10.0

_SURPRISE = 4.0  # standard deviations
_UNKNOWN_RATE_DEG_S = 10.0
# However unsure a track grows, it must not take over a transmitter somewhere else.
_WIDEST_PREDICTION_DEG = 8.0
_POWER_FLUTTER_DB = 6.0
_HITS_TO_CONFIRM = 3
# Two surprises in a row on one side pass this limit, and chance does once in 14,000 windows.
_DRIFT_WEIGHT, _DRIFT_LIMIT = 0.25, 1.5
_SCATTER_MEMORY = 200  # windows
# A steady error this small a share of the variance hides in the scatter, so it is the least.
_LEAST_SHARE = 0.05
# A rate, or a scatter's distance from 1, is believed from this many of its own deviations.
_SIGNIFICANT = 2.0


@dataclass(frozen=True, slots=True)
class Bearing:
    """One source of one window."""

    azimuth_deg: float
    sigma_deg: float
    power_db: float | None = None
    snr_db: float | None = None
    burst: int | None = None
    mirror_deg: float | None = None
    #: The elevation and its error bar, in the place of an azimuth's.
    elevation: Bearing | None = None


@dataclass(slots=True)
class _Errors:
    """The covariance of the errors of an azimuth and its rate."""

    variance: float
    covariance: float = 0.0
    rate_variance: float = _UNKNOWN_RATE_DEG_S**2

    def advance(self, step_s: float, wander: float) -> None:
        self.variance += step_s * (2 * self.covariance + step_s * (self.rate_variance + wander / 3))
        self.covariance += step_s * (self.rate_variance + wander / 2)
        self.rate_variance += wander

    def correct(self, gain: float, rate_gain: float, noise: float) -> None:
        """Joseph's form, which holds for any gains."""
        self.rate_variance += rate_gain * (
            rate_gain * (self.variance + noise) - 2 * self.covariance
        )
        self.covariance = (1 - gain) * (self.covariance - rate_gain * self.variance)
        self.covariance += gain * rate_gain * noise
        self.variance = (1 - gain) ** 2 * self.variance + gain**2 * noise


class Track:
    """Each window calls `advance`, then `update` or `miss`."""

    def __init__(self, track_id: int, bearing: Bearing) -> None:
        self.id = track_id
        self.latest = bearing
        #: Continuous: it does not wrap at 360.
        self.azimuth_deg = bearing.azimuth_deg
        self.rate_deg_s = 0.0
        self.unseen_s = 0.0
        self.coasting = False
        #: The same filter again, for a source whose bearings have an elevation.
        self.elevation: Track | None = (
            Track(track_id, bearing.elevation) if bearing.elevation else None
        )
        self._hits = 1
        self._window_variance = bearing.sigma_deg**2
        self._errors = _Errors(self._window_variance)
        # The same filter's errors for a source that keeps still, whose rate does not wander.
        self._still_errors = _Errors(self._window_variance)
        self._turned_deg = 0.0
        self._drift = 0.0
        self._doubt_deg = 0.0
        self._residual_deg = 0.0
        self._scatter = 0.0
        self._scatter_count = 0

    @property
    def confirmed(self) -> bool:
        """Whether it has been seen often enough, in a row or in pulses, to be no chance."""
        return self._hits >= _HITS_TO_CONFIRM

    @property
    def sigma_deg(self) -> float:
        """Only the part of a window's error bar that shows as scatter averages down."""
        moving = self.rate_deg_s**2 > _SIGNIFICANT**2 * self._errors.rate_variance
        variance = (self._errors if moving or self.coasting else self._still_errors).variance
        variance += (1 - min(self._shown_scatter(), 1)) * max(self._window_variance - variance, 0)
        return math.sqrt(max(variance, _LEAST_SHARE * self._window_variance) + self._doubt_deg**2)

    def advance(self, step_s: float, acceleration_deg_s2: float) -> None:
        """The prediction step, for a rate that wanders at random."""
        self.azimuth_deg += self.rate_deg_s * step_s
        self._errors.advance(step_s, acceleration_deg_s2**2 * step_s)
        self._still_errors.advance(step_s, 0.0)
        self.unseen_s += step_s
        if self.elevation:
            self.elevation.advance(step_s, acceleration_deg_s2)

    def turn(self, turn_deg: float) -> None:
        """The array has turned clockwise.

        Headings lag and jitter, so the bearings may have shown this turn already, or never will:
        it is as uncertain as it is large.
        """
        self.azimuth_deg -= turn_deg
        self._widen(turn_deg)
        self._turned_deg += turn_deg

    def cost(self, bearing: Bearing) -> float:
        """Twice the negative log-likelihood that `bearing` is this source; inf out of reach."""
        error_deg = difference_deg(bearing.azimuth_deg, self.azimuth_deg)
        noise = self._noise(bearing)
        spread_deg = math.sqrt(min(self._errors.variance, _WIDEST_PREDICTION_DEG**2) + noise)
        nearest_deg = min(abs(error_deg), abs(difference_deg(error_deg, self._turned_deg)))
        if nearest_deg > max(NEAR_DEG, _SURPRISE * spread_deg):
            return math.inf
        cost = error_deg**2 / (self._errors.variance + noise) + math.log(
            self._errors.variance + noise
        )
        if bearing.power_db is not None and self.latest.power_db is not None:
            change = min(abs(bearing.power_db - self.latest.power_db) / _POWER_FLUTTER_DB, 3)
            cost += change**2
        if self.elevation and bearing.elevation:
            cost += self.elevation.cost(bearing.elevation)
        return cost if self.confirmed else cost + _SURPRISE**2

    def update(self, bearing: Bearing, blur_deg: float = 0.0) -> None:
        """The correction step. `blur_deg` is an error that the bearing's error bar leaves out."""
        error_deg = difference_deg(bearing.azimuth_deg, self.azimuth_deg)
        noise = self._noise(bearing) + blur_deg**2
        surprise = error_deg / math.sqrt(self._errors.variance + noise)
        self._drift += _DRIFT_WEIGHT * (max(-_SURPRISE, min(surprise, _SURPRISE)) - self._drift)
        self._doubt_deg = 0.0
        if abs(self._drift) > _DRIFT_LIMIT:
            # The source has left the predicted course, so forget the course.
            self._widen(error_deg, _UNKNOWN_RATE_DEG_S)
            self._drift = 0.0
        elif abs(surprise) > _SURPRISE:  # an outlier or a jump: the next window tells which
            noise, self._doubt_deg = noise + error_deg**2, error_deg
        self._measure_scatter(bearing, error_deg)

        gain = self._errors.variance / (self._errors.variance + noise)
        rate_gain = self._errors.covariance / (self._errors.variance + noise)
        self.azimuth_deg += gain * error_deg
        self.rate_deg_s += rate_gain * error_deg
        for errors in (self._errors, self._still_errors):
            errors.correct(gain, rate_gain, noise)
        self._window_variance += gain * (self._noise(bearing) - self._window_variance)

        self._residual_deg = (1 - gain) * error_deg
        self.latest = bearing
        self.unseen_s = self._turned_deg = 0.0
        self._hits += 1
        self.coasting = False
        if self.elevation and bearing.elevation:
            self.elevation.update(bearing.elevation)
        else:
            self.elevation = Track(self.id, bearing.elevation) if bearing.elevation else None

    def miss(self) -> None:
        self.coasting = True
        if self.elevation:
            self.elevation.miss()

    def _noise(self, bearing: Bearing) -> float:
        """A bearing's variance: its error bar's, or more if bearings scatter beyond theirs."""
        return bearing.sigma_deg**2 * max(self._shown_scatter(), 1)

    def _shown_scatter(self) -> float:
        """The scatter, moved toward 1 by what chance allows: error bars stand until disproved.

        The mean square of n successive differences has a relative variance of 3 / n.
        """
        leeway = 1 + _SIGNIFICANT * math.sqrt(3 / max(self._scatter_count, 1))
        return min(max(self._scatter / leeway, 1), self._scatter * leeway)

    def _widen(self, azimuth_deg: float, rate_deg_s: float = 0.0) -> None:
        for errors in (self._errors, self._still_errors):
            errors.variance += azimuth_deg**2
            errors.rate_variance += rate_deg_s**2

    def _measure_scatter(self, bearing: Bearing, error_deg: float) -> None:
        """Averages the squared change between windows, as a share of what their error bars allow.

        An error of calibration, or one that overlapping windows share, cancels in that change.
        """
        allowed = bearing.sigma_deg**2 + self.latest.sigma_deg**2
        share = min((error_deg - self._residual_deg) ** 2 / allowed, 9 * max(self._scatter, 1))
        self._scatter_count = min(self._scatter_count + 1, _SCATTER_MEMORY)
        self._scatter += (share - self._scatter) / self._scatter_count
