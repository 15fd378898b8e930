"""Measures a `Calibration` from one signal that reaches every channel, through impulses."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import finite_number, positive_number, whole_number
from ..array import Array, Samples, require_array
from .correction import Calibration, CalibrationWarning, align, require_channels, split_delays
from .drift import STRETCHES, drifts_deg
from .errors import MeasurementError, named
from .fractions import NEGLIGIBLE, advance, find_fraction
from .lags import REFERENCES_TO_TRY, find_lags

MIN_SNAPSHOTS, DEFAULT_SNAPSHOTS, MAX_SNAPSHOTS = 256, 1 << 16, 1 << 20
DEFAULT_MIN_COHERENCE = 0.7

_DEAD_DB = 40
# Multiples of a median. Gaussian samples pass the first 99.8% of the time, and their residuals
# pass the second at least 99.6% of the time.
_IMPULSE_AMPLITUDE, _MISFIT_POWER = 3, 8
_FITTING_ROUNDS = 2
# A fraction of a sample within so many standard errors of none is taken as none.
_CHANCE_SIGMAS = 4
# A wander of a few degrees is seen in recordings of RTL-SDRs that share a clock.
_MOST_DRIFT_DEG = 5
# Of the sample rate. No array is so wide that its phases wrap over this.
_SLOPE_STEP = 1e-3


class Measurement(NamedTuple):
    calibration: Calibration
    #: What the user should know about it, a sentence each.
    caveats: list[str]


@dataclass(frozen=True)
class Setup:
    """How a calibration is measured.

    Attributes:
        array, azimuth_deg: The antennas, and where the pilot is. With no azimuth, the signal
            comes from a splitter, through cables of equal length.
        frequency_hz: Recorded; a pilot needs it.
        receiver_gain_db, sample_rate_hz: Recorded.
        max_delay_samples: How far to search. The most, and the default, is a quarter of the
            samples; 0 takes the channels as aligned.
        min_coherence: A channel that correlates less with the reference is refused.
    """

    array: Array | None = None
    azimuth_deg: float | None = None
    frequency_hz: float | None = None
    receiver_gain_db: float | None = None
    sample_rate_hz: float | None = None
    max_delay_samples: int | None = None
    min_coherence: float = DEFAULT_MIN_COHERENCE

    def __post_init__(self) -> None:
        for name, check in (
            ("azimuth_deg", finite_number),
            ("frequency_hz", positive_number),
            ("receiver_gain_db", finite_number),
            ("sample_rate_hz", positive_number),
            ("max_delay_samples", whole_number),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.azimuth_deg is not None:
            require_array(self.array)
        elif self.array is not None:
            raise ValueError("give the pilot's azimuth_deg with array, or neither for a splitter")
        if not 0 < finite_number("min_coherence", self.min_coherence) < 1:
            raise ValueError(f"min_coherence must be between 0 and 1, not {self.min_coherence}")

    def check_size(self, channels: int, snapshots: int) -> None:
        require_channels(channels)
        if self.array is not None and self.array.elements != channels:
            raise ValueError(f"the array has {self.array.elements} elements, not {channels}")
        if not MIN_SNAPSHOTS <= snapshots <= MAX_SNAPSHOTS:
            raise ValueError(
                f"calibrating takes {MIN_SNAPSHOTS} to {MAX_SNAPSHOTS} snapshots, not {snapshots}"
            )
        if not 0 <= (self.max_delay_samples or 0) <= snapshots // 4:
            raise ValueError(
                f"the longest delay must be from 0 to a quarter of the {snapshots} snapshots, "
                f"not {self.max_delay_samples}"
            )

    def measure(self, samples: ArrayLike, after: Calibration | None = None) -> Measurement:
        """The errors in channels x snapshots, or those that are left `after` a calibration.

        Raises `MeasurementError` for channels that are dead or incoherent, or that drift.
        """
        rows = np.asarray(samples)
        if rows.dtype.kind != "c":
            raise TypeError(f"samples must be complex, not {rows.dtype}")
        if rows.ndim != 2:
            raise ValueError(f"samples must be channels x snapshots, not of shape {rows.shape}")
        self.check_size(*rows.shape)
        expected = self._expected_response(len(rows))

        rows, levels, is_at_centre = _clean(rows)
        if after is not None:
            rows, expected = _without_delays(rows, after), expected / after.corrections
        reach = rows.shape[1] // 4
        reach = reach if self.max_delay_samples is None else min(self.max_delay_samples, reach)
        lags = find_lags(rows, reach, self.min_coherence)
        delays = [lag.samples - lags[0].samples for lag in lags]
        fractions: list[float] = []
        rows = align(rows, delays)
        if delays_measured := reach > 0 and all(lag.is_sharp for lag in lags):
            rough = np.array([lag.fraction - lags[0].fraction for lag in lags])
            in_air = self._expected_delays(len(rows))
            own = _own_fractions(rows, rough, in_air)
            rows = advance(rows, own + in_air)
            delays, fractions = split_delays(delays + own)
        rows = _unbroken(rows)
        caveats = _judge_drift(rows)
        response, coherences = _fit_response(rows)
        errors = levels * response / expected
        errors /= errors[0]

        calibration = Calibration(
            (20 * np.log10(abs(errors))).tolist(),
            np.angle(errors, deg=True).tolist(),
            delays,
            delays_measured=delays_measured,
            fractions_samples=fractions,
            coherences=coherences.tolist(),
            frequency_hz=self.frequency_hz,
            receiver_gain_db=self.receiver_gain_db,
            sample_rate_hz=self.sample_rate_hz,
            pilot_azimuth_deg=self.azimuth_deg,
            date=datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
        )
        if reach and not calibration.delays_measured:
            caveats.append(
                "the signal is too narrow or too regular to reveal delays, so the smallest that "
                "fit it are assumed; if the channels may be out of step, calibrate with noise"
            )
        if is_at_centre:
            caveats.append(
                "the signal is a carrier at the centre frequency, where it cannot be told from "
                "the receiver's own DC offset; move it off centre"
            )
        return Measurement(calibration, caveats)

    def _expected_response(self, channels: int) -> NDArray[np.complex128]:
        if self.array is None or self.azimuth_deg is None:
            return np.ones(channels, complex)
        if self.frequency_hz is None:
            raise ValueError("a pilot's phases depend on its frequency; give frequency_hz")
        return self.array.steering(self.azimuth_deg, self.frequency_hz)[:, 0]

    def _expected_delays(self, channels: int) -> NDArray[np.float64]:
        """Samples by which a pilot reaches each antenna after the first: not the receiver's."""
        if self.array is None or not (self.frequency_hz and self.sample_rate_hz):
            return np.zeros(channels)
        step_hz = self.sample_rate_hz * _SLOPE_STEP
        higher = replace(self, frequency_hz=self.frequency_hz + step_hz)
        turns = higher._expected_response(channels) / self._expected_response(channels)
        return -np.angle(turns / turns[0]) / (2 * np.pi * _SLOPE_STEP)


def measure(samples: ArrayLike, **setup: Any) -> Calibration:
    """Each channel's gain, phase and delay relative to channel 0. Keywords are those of `Setup`."""
    calibration, caveats = Setup(**setup).measure(samples)
    for caveat in caveats:
        warnings.warn(caveat, CalibrationWarning, stacklevel=2)
    return calibration


def signal_band(samples: ArrayLike, coherence: float) -> tuple[float, float]:
    """The centre and the RMS width of the signal's spectrum, as shares of the sample rate."""
    powers = np.zeros(np.shape(samples)[1])
    for row in _clean(np.asarray(samples))[0]:
        powers += abs(np.fft.fft(row)) ** 2
    weights = powers - (1 - coherence) * np.mean(powers)  # less the noise, taken as white
    frequencies = np.fft.fftfreq(len(weights), 1)
    centre = np.average(frequencies, weights=weights)
    return centre, np.sqrt(max(np.average((frequencies - centre) ** 2, weights=weights), 0))


def _clean(samples: NDArray) -> tuple[Samples, NDArray[np.float64], bool]:
    """Samples of unit level with impulses zeroed, the levels, and whether the signal is at 0 Hz."""
    rows, levels = np.empty(samples.shape, np.complex64), np.empty(len(samples))
    for channel, row in enumerate(samples):
        rows[channel], levels[channel] = _blank(row)
    kept = rows != 0
    offsets = rows.sum(axis=1, dtype=complex) / np.maximum(kept.sum(axis=1), 1)
    # DC offsets are as coherent as any signal, with phases of their own. They must go, unless
    # they are all the signal that there is.
    is_at_centre = bool(np.median(abs(offsets) ** 2) > 0.5)
    if not is_at_centre:
        rows -= offsets.astype(np.complex64)[:, None] * kept
    dead = np.flatnonzero(levels <= np.median(levels) * 10 ** (-_DEAD_DB / 20))
    if dead.size:
        raise MeasurementError(
            f"{named(dead)} dead: silent, not finite, or over {_DEAD_DB} dB below the rest; "
            "check the cables and the gains",
            dead,
        )
    return rows, levels, is_at_centre


def _blank(row: NDArray) -> tuple[NDArray, float]:
    amplitudes = np.nan_to_num(abs(row), nan=0, posinf=0)
    level = float(np.median(amplitudes))
    kept = (amplitudes > 0) & (amplitudes <= _IMPULSE_AMPLITUDE * level)
    return np.where(kept, row, 0) / (level or 1), level


def _without_delays(rows: Samples, calibration: Calibration) -> Samples:
    calibration.require_channels(len(rows))
    rows = align(rows, calibration.delays_samples)
    if rows.shape[1] < MIN_SNAPSHOTS // 2:
        raise MeasurementError(
            f"the calibration's delays leave only {rows.shape[1]} snapshots in common; take more"
        )
    return advance(rows, calibration.fractions_samples or [0] * len(rows))


def _own_fractions(
    rows: Samples, rough: NDArray[np.float64], in_air: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The receiver's part of each fraction, found again without the weak impulses."""
    level = advance(rows, rough)
    whole = np.all(level != 0, axis=0)
    whole[whole] = _explained(_unbroken(level))
    level *= whole
    fits = [find_fraction(row, level[0]) for row in level]
    own = rough + [fit.samples for fit in fits] - in_air
    sigmas = np.array([fit.sigma_samples for fit in fits])
    return np.where(abs(own) > np.maximum(_CHANCE_SIGMAS * sigmas, NEGLIGIBLE), own, 0)


def _unbroken(rows: Samples) -> Samples:
    """The snapshots that no channel has had blanked."""
    rows = rows[:, np.all(rows != 0, axis=0)]
    if rows.shape[1] < MIN_SNAPSHOTS // 4:
        raise MeasurementError(
            f"only {rows.shape[1]} snapshots are free of impulses on all channels; take more"
        )
    return rows


def _judge_drift(rows: Samples) -> list[str]:
    """Refuses channels that drift far, and has a caveat for those that drift a little."""
    # Each stretch is fitted by itself, or all that follows a jump would be taken for impulses.
    stretches = [part[:, _explained(part)] for part in np.array_split(rows, STRETCHES, axis=1)]
    references = range(min(len(rows), REFERENCES_TO_TRY))
    trials = ((reference, drifts_deg(stretches, reference)) for reference in references)
    reference, drifts = min(trials, key=lambda trial: len(trial[1]))
    if not drifts:
        return []
    found = ", ".join(f"{drift_deg:.1f}" for drift_deg in drifts.values())
    complaint = (
        f"{named(drifts)} drifting against channel {reference}, by {found} degrees within the "
        "measurement; check that the channels share a clock and a locked LO, that nothing moves, "
        "and that no other signal comes and goes"
    )
    if max(drifts.values()) > _MOST_DRIFT_DEG:
        raise MeasurementError(complaint, drifts)
    return [complaint]


def _explained(rows: Samples) -> NDArray[np.bool_]:
    """Which snapshots one response fits.

    Impulses too weak to stand out in amplitude still stand out from the fitted response, so the
    fit is repeated without the snapshots that it explains worst.
    """
    fitting = np.ones(rows.shape[1], bool)
    for _ in range(_FITTING_ROUNDS):
        unit = _principal(rows[:, fitting])[0].astype(np.complex64)
        misfits = np.sum(abs(rows - np.outer(unit, unit.conj() @ rows)) ** 2, axis=0)
        fitting = misfits <= _MISFIT_POWER * np.median(misfits)
    return fitting


def _principal(rows: Samples) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The first eigenvector of their covariance, and that."""
    covariance = (rows @ rows.conj().T).astype(complex)
    return np.linalg.eigh(covariance)[1][:, -1], covariance


def _fit_response(rows: Samples) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """The aligned channels' response to the signal, and each one's mean coherence with the rest."""
    direction, covariance = _principal(rows[:, _explained(rows)])
    amplitudes = np.sqrt(covariance.diagonal().real)
    coefficients = abs(covariance) / np.outer(amplitudes, amplitudes)
    coherences = np.clip((coefficients.sum(axis=1) - 1) / (len(rows) - 1), 0, 1)
    # Powers, unlike correlations, lose nothing to a delay that could not be measured.
    return amplitudes * np.exp(1j * np.angle(direction)), coherences
