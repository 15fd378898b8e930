"""The ways in: `learn_response` and `check_wiring` for windows, and `Lesson` for a whole report."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..arguments import finite_number, positive_number
from ..array import Array, require_array
from ..response import Response
from .assessment import hold_out, uncovered
from .sightings import MAX_WINDOWS, Listener, Sightings
from .table import fit, tabulate
from .tracks import UNKNOWN_BEARING_DEG
from .wiring import Wiring, judge_wiring

# At these sizes, BLAS's threads mostly wait for each other, on cores that a radio needs.
_THREADS = 1


class LearningWarning(UserWarning):
    """Some windows taught nothing."""


def learn_response(
    array: Array, frequency_hz: ArrayLike, windows: Iterable[ArrayLike], azimuths_deg: ArrayLike
) -> Response:
    """The antennas' real response, for `Array.with_response`.

    Impulses, the odd reflection or wrong azimuth, and small errors in all azimuths are allowed for.

    Args:
        array: The antennas. Any response that it has already is ignored.
        frequency_hz: One for all windows, or one for each.
        windows: Each is complex, channels x snapshots, and holds one transmitter.
        azimuths_deg: That transmitter's, one for each window.
    """
    sightings = _sightings(array, frequency_hz, windows, azimuths_deg)
    with threadpool_limits(_THREADS):
        return tabulate(array.positions_m, fit(array.positions_m, sightings))


def check_wiring(
    array: Array, frequency_hz: ArrayLike, windows: Iterable[ArrayLike], azimuths_deg: ArrayLike
) -> Wiring:
    """Names swapped cables, or a mirrored, turned or mis-sized array. Arguments are as above."""
    sightings = _sightings(array, frequency_hz, windows, azimuths_deg)
    if len(set(sightings.azimuths_deg % 360)) < 2:
        raise ValueError("the wiring is checked on two azimuths or more, well apart")
    return judge_wiring(array, sightings)


class Lesson:
    """A response, with all that tells whether to trust it.

    Args:
        array: The antennas.
        sightings: With `is_relative`, they take the transmitter to be due north, and their first
            shared error is that of its bearing.
        notes: On how the sightings came by their azimuths.

    Attributes:
        bearing_deg: With `is_relative`, the transmitter's true bearing and its deviation.
        uncovered_deg: The sectors without sightings, each from an azimuth clockwise to another.
    """

    def __init__(
        self,
        array: Array,
        sightings: Sightings,
        notes: Sequence[str] = (),
        is_relative: bool = False,
    ) -> None:
        self.array, self._notes, self._windows = array, notes, len(sightings)
        self.wiring = judge_wiring(array, sightings, is_relative)
        offset_deg = self.wiring.offset_deg
        sightings = replace(sightings, azimuths_deg=sightings.azimuths_deg + offset_deg)
        with threadpool_limits(_THREADS):
            posteriors = fit(array.positions_m, sightings)
            self.response = tabulate(array.positions_m, posteriors)
            self.held_out = hold_out(array.positions_m, posteriors)
        kept_deg = self.held_out.azimuths_deg[~self.held_out.is_odd]
        self.uncovered_deg = uncovered(array.default_sector_deg, kept_deg)
        self.bearing_deg: tuple[float, float] | None = None
        if is_relative:
            means, sigmas = UNKNOWN_BEARING_DEG * np.array(posteriors[0].shared_errors())
            self.bearing_deg = float(offset_deg + means[0]) % 360, float(sigmas[0])

    def require_helpful(self) -> None:
        """Raises unless the bearings that were held out are better with the response."""
        if not self.held_out.is_better:
            raise ValueError(
                "the response does not mend the bearings that were held out, so it is not "
                "saved; check the azimuths, or add more of them, on a more open site"
            )

    def report(self) -> Iterator[str]:
        """Lines of text."""
        held, frequencies_mhz = self.held_out, self.response.frequencies_hz[[0, -1]] / 1e6
        band = " to ".join(dict.fromkeys(f"{mhz:.6g}" for mhz in frequencies_mhz))
        yield (
            f"Learned: {len(held.is_odd)} bearings from {self._windows} windows at {band} MHz; "
            f"{held.is_odd.sum()} set aside as reflected or wrong"
        )
        yield (
            "Held-out error: {:.2f} deg RMS before, {:.2f} after, with the stated azimuths' own"
        ).format(*held.rms_deg)
        yield "Held-out misfit: {:.3g}% before, {:.2g}% after".format(*100 * held.mean_misfits)
        gaps = ", ".join(f"{start:.0f} to {end:.0f} deg" for start, end in self.uncovered_deg)
        yield f"Not covered: {gaps or 'nothing'}"
        yield f"Wiring: {self.wiring.advice}"
        if self.wiring.array != self.array:
            positions_m = self.wiring.array.positions_m.round(3) + 0.0
            yield f"Positions that fit the cables as they are: {positions_m.tolist()}"
        if self.bearing_deg:
            yield (
                "Transmitter: found at a true bearing of {:.1f} +- {:.1f} deg. Every azimuth "
                "shares that error, and the error bars include it; the transmitter's place would "
                "remove it"
            ).format(*self.bearing_deg)
        yield from (f"Note: {note}" for note in self._notes)


def _sightings(
    array: Array, frequency_hz: ArrayLike, windows: Iterable[ArrayLike], azimuths_deg: ArrayLike
) -> Sightings:
    listener = Listener(require_array(array))
    if np.ndim(azimuths_deg) != 1 or not 0 < np.size(azimuths_deg) <= MAX_WINDOWS:
        raise ValueError(f"azimuths_deg must be a list of 2 to {MAX_WINDOWS}, one for each window")
    azimuths = [finite_number("azimuths_deg", each) for each in np.asarray(azimuths_deg).tolist()]
    frequencies = [positive_number("frequency_hz", f) for f in np.ravel(frequency_hz).tolist()]
    if len(frequencies) not in (1, len(azimuths)):
        raise ValueError(
            f"there are {len(frequencies)} frequencies for {len(azimuths)} azimuths; give one for "
            "all, or one for each"
        )
    signatures = [
        listener.signature(window, frequencies[index % len(frequencies)])
        for index, window in enumerate(windows)
    ]
    if len(signatures) != len(azimuths):
        raise ValueError(
            f"there are {len(signatures)} windows and {len(azimuths)} azimuths; give one for each"
        )
    listener.require_signal()
    heard = [pair for pair in zip(signatures, azimuths, strict=True) if pair[0]]
    if silent := len(azimuths) - len(heard):
        warnings.warn(f"no signal stands out in {silent} windows", LearningWarning, stacklevel=3)
    return Sightings.of(*zip(*heard, strict=True))
