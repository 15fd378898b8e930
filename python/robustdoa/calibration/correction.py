"""What each receiver channel does to a signal, and how to undo it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import finite_number, positive_number, whole_number
from .fractions import NEGLIGIBLE, REACH, interpolate

MAX_CHANNELS = 64
MAX_DELAY_SAMPLES = 1 << 18
MAX_GAIN_DB = 100

# Above a synthesiser's rounding, and below the spacing of radio channels.
_SAME_FREQUENCY = 1e-5


class CalibrationWarning(UserWarning):
    """A calibration is incomplete, or was measured under other conditions."""


@dataclass(frozen=True)
class Calibration:
    """Each channel's error, not its correction: it gives gain * exp(j phase) * s[n - delay].

    Attributes:
        gains_db, phases_deg: One a channel. A channel that leads has a positive phase.
        delays_samples: Whole numbers; positive for a channel that is late. Empty means zeros.
        delays_measured: False if the signal could not reveal them to a sample, as a tone cannot.
        coherences: Each channel's correlation with the others, 0 to 1; empty if unknown.
        frequency_hz, receiver_gain_db, sample_rate_hz: The radio's settings, where known.
        pilot_azimuth_deg: None for a splitter.
        date: When it was measured, in ISO 8601.
        fractions_samples: The rest of each delay, from -0.5 to 0.5; empty if unknown. With any
            delay, the phases are those at the centre of the band.
    """

    gains_db: Sequence[float]
    phases_deg: Sequence[float]
    delays_samples: Sequence[int] = ()
    delays_measured: bool = False
    coherences: Sequence[float] = ()
    frequency_hz: float | None = None
    receiver_gain_db: float | None = None
    sample_rate_hz: float | None = None
    pilot_azimuth_deg: float | None = None
    date: str | None = None
    fractions_samples: Sequence[float] = ()

    def __post_init__(self) -> None:
        channels = require_channels(len(self.gains_db))
        if not len(self.delays_samples):
            object.__setattr__(self, "delays_samples", (0,) * channels)
        for name, check, limit in (
            ("gains_db", finite_number, MAX_GAIN_DB),
            ("phases_deg", finite_number, math.inf),
            ("delays_samples", whole_number, MAX_DELAY_SAMPLES),
            ("coherences", finite_number, 1),
            ("fractions_samples", finite_number, 0.5),
        ):
            values = tuple(check(f"{name}[{k}]", x) for k, x in enumerate(getattr(self, name)))
            if len(values) != channels and (
                values or name not in ("coherences", "fractions_samples")
            ):
                raise ValueError(f"{name} has {len(values)} values for {channels} channels")
            if any(abs(value) > limit for value in values):
                raise ValueError(f"{name} must be from -{limit} to {limit}, not {values}")
            object.__setattr__(self, name, values)
        for name, check in (
            ("frequency_hz", positive_number),
            ("receiver_gain_db", finite_number),
            ("sample_rate_hz", positive_number),
            ("pilot_azimuth_deg", finite_number),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        if not isinstance(self.delays_measured, bool):
            raise TypeError(f"delays_measured must be true or false, not {self.delays_measured!r}")
        if not isinstance(self.date, str | None):
            raise TypeError(f"date must be text, not {self.date!r}")

    @property
    def channels(self) -> int:
        return len(self.gains_db)

    @property
    def corrections(self) -> NDArray[np.complex64]:
        """The factor that undoes each channel's gain and phase."""
        gains = 10 ** (np.array(self.gains_db) / 20) * np.exp(1j * np.deg2rad(self.phases_deg))
        return (1 / gains).astype(np.complex64)

    @property
    def exact_delays_samples(self) -> NDArray[np.float64]:
        """With their fractions."""
        return np.add(self.delays_samples, self.fractions_samples or 0.0)

    @property
    def lead_samples(self) -> int:
        """How many come before the first that is corrected: some, if fractions need a filter."""
        return REACH if any(self.fractions_samples) else 0

    @property
    def span_samples(self) -> int:
        """What correcting costs a run of samples: from the earliest channel to the latest, and
        `lead_samples` at each end."""
        return max(self.delays_samples) - min(self.delays_samples) + 2 * self.lead_samples

    def apply(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """Corrected samples, `span_samples` fewer, timed as the earliest channel is."""
        rows = np.asarray(samples)
        if rows.ndim != 2:
            raise ValueError(f"samples must be channels x snapshots, not of shape {rows.shape}")
        self.require_channels(len(rows))
        shape = len(rows), max(rows.shape[1] - self.span_samples, 0)
        corrected = np.empty(shape, np.result_type(rows, np.complex64))
        self.apply_into(rows, corrected)
        return corrected

    def apply_into(self, rows: Iterable[NDArray], outputs: Iterable[NDArray]) -> None:
        """`apply` with no checks and no copies. Each output is as long as its row allows."""
        earliest, fractions = min(self.delays_samples), self.fractions_samples
        for m, (row, output, factor) in enumerate(
            zip(rows, outputs, self.corrections, strict=True)
        ):
            row = row[self.delays_samples[m] - earliest :][: len(output) + 2 * self.lead_samples]
            with np.errstate(all="ignore"):  # bad samples stay bad, for the estimator to judge
                row = interpolate(row, fractions[m]) if self.lead_samples else row
                np.multiply(row, factor, out=output)

    def for_channel(self, offset_hz: float, sample_rate_hz: float) -> Calibration:
        """The same errors, after a Channel Selector with this offset and this output rate."""
        if self.sample_rate_hz is None:
            raise ValueError("the calibration does not say at what sample rate it was measured")
        delays_s = self.exact_delays_samples / self.sample_rate_hz
        wholes, fractions = split_delays(delays_s * sample_rate_hz)
        return replace(
            self,
            phases_deg=(np.array(self.phases_deg) - 360 * offset_hz * delays_s).tolist(),
            delays_samples=wholes,
            fractions_samples=fractions if self.fractions_samples or any(fractions) else (),
            frequency_hz=self.frequency_hz and self.frequency_hz + offset_hz,
            sample_rate_hz=sample_rate_hz,
        )

    def require_channels(self, channels: int, name: str = "the calibration") -> None:
        if channels != self.channels:
            raise ValueError(
                f"{name} is for {self.channels} channels, not {channels}; calibrate again with "
                "the channels that are in use"
            )

    def mismatches(
        self, frequency_hz: float | None = None, sample_rate_hz: float | None = None
    ) -> list[str]:
        """A sentence for each setting that differs from the measurement's."""
        found = []
        if frequency_hz and self.frequency_hz and _differ(frequency_hz, self.frequency_hz):
            found.append(
                f"the calibration was measured at {self.frequency_hz / 1e6:.9g} MHz, but is used "
                f"at {frequency_hz / 1e6:.9g} MHz; phases change with frequency, so calibrate again"
            )
        measured_rate_hz = self.sample_rate_hz if self.span_samples else None
        if sample_rate_hz and measured_rate_hz and _differ(sample_rate_hz, measured_rate_hz):
            found.append(
                f"the calibration's delays count samples at {measured_rate_hz:.9g} S/s, but it is "
                f"used at {sample_rate_hz:.9g} S/s; apply it before decimating, or calibrate again"
            )
        return found


def align(rows: NDArray, delays_samples: Sequence[int]) -> NDArray:
    """The part of each row that shows the same stretch of the signal."""
    starts = np.subtract(delays_samples, min(delays_samples))
    count = max(rows.shape[1] - starts.max(), 0)
    return np.array([row[start : start + count] for row, start in zip(rows, starts, strict=True)])


def split_delays(delays_samples: NDArray[np.float64]) -> tuple[list[int], list[float]]:
    """Their whole numbers, and their fractions, as far as those are worth correcting."""
    wholes = np.round(delays_samples)
    fractions = delays_samples - wholes
    return wholes.astype(int).tolist(), np.where(abs(fractions) < NEGLIGIBLE, 0, fractions).tolist()


def require_channels(channels: int) -> int:
    count = whole_number("channels", channels)
    if not 2 <= count <= MAX_CHANNELS:
        raise ValueError(f"a calibration is for 2 to {MAX_CHANNELS} channels, not {count}")
    return count


def _differ(one: float, other: float) -> bool:
    return not math.isclose(one, other, rel_tol=_SAME_FREQUENCY)
