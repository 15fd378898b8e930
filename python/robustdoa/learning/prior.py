"""What a response and the errors of sightings are expected to be like, before they are seen.

Each element gives its plane wave, plus a random share of every element's (coupling, and the
receiver's errors), plus that of scatterers spread normally about the elements. Averaged over the
scatterers' places, that is a Gaussian process in the wavevector.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array import SPEED_OF_LIGHT_M_PER_S
from .sightings import Complexes, Reals, Sightings, plane_waves, wavevectors


class Scales(NamedTuple):
    """The sizes that the model leaves open. Powers are relative to the response's."""

    coupling: float
    scatter: float
    #: How far the scatterers lie from the elements, in wavelengths.
    reach: float
    #: The spread of the paths' lengths, in wavelengths, which sets the change with frequency.
    depth: float
    #: What is wrong with each signature beyond its noise, such as the site's reflections.
    clutter: float
    #: The variance of each stated azimuth's own error, in square degrees.
    slip: float
    #: The variance of a track's errors, over what it states; and how long they last.
    wander: float
    wander_s: float


#: Each is log-normal, with this median. The first four lie between what a field solver gives for
#: bare dipoles and for a car's roof; the rest are of careful work on an open site.
USUAL = Scales(0.15, 0.05, 0.4, 0.7, 1e-5, 0.05, 1.0, 1.0)
#: The deviation of each one's natural logarithm.
BREADTH = Scales(1.5, 3.0, 0.6, 0.7, 4.0, 3.0, 2.0, 0.7)


class Kernel:
    """The covariance of an element's response between two sets of waves."""

    def __init__(
        self,
        positions_m: Reals,
        wavelength_m: float,
        rows: tuple[Reals, Reals],
        columns: tuple[Reals, Reals],
    ) -> None:
        """`rows` and `columns` are each azimuths and their frequencies."""
        waves, others = plane_waves(positions_m, *rows), plane_waves(positions_m, *columns)
        self._mixing = waves @ others.conj().T / len(positions_m)
        steps = wavevectors(*rows)[:, None] - wavevectors(*columns)
        self._across = np.sum((wavelength_m * steps) ** 2, axis=2)
        retunes = np.subtract.outer(rows[1], columns[1]) / SPEED_OF_LIGHT_M_PER_S
        self._along = (2 * np.pi * wavelength_m * retunes) ** 2

    def __call__(self, scales: Scales) -> Complexes:
        coupled, scattered = self._parts(scales)
        return self._mixing * (coupled + scattered)

    def gradient(self, scales: Scales, by_entry: Complexes) -> list[float]:
        """By the logarithms of the first four scales, from a gradient by the matrix's entries."""
        coupled, scattered = (
            part * (by_entry.conj() * self._mixing).real for part in self._parts(scales)
        )
        return [
            coupled.sum(),
            scattered.sum(),
            -(scales.reach**2) * np.sum(scattered * self._across),
            -(scales.depth**2) * np.sum((coupled + scattered) * self._along),
        ]

    def _parts(self, scales: Scales) -> tuple[Reals, Reals]:
        alike = np.exp(-(scales.depth**2) / 2 * self._along)
        nearby = np.exp(-(scales.reach**2) / 2 * self._across)
        return scales.coupling * alike, scales.scatter * alike * nearby


class AzimuthErrors:
    """The covariance of the stated azimuths' errors, in square degrees."""

    def __init__(self, sightings: Sightings) -> None:
        times_s = np.nan_to_num(sightings.times_s)
        self._apart_s = np.abs(times_s[:, None] - times_s)
        self._stated = np.outer(sightings.sigmas_deg, sightings.sigmas_deg)
        self._shared = sightings.shared_deg @ sightings.shared_deg.T

    def __call__(self, scales: Scales) -> Reals:
        return scales.slip * np.eye(len(self._shared)) + self._wander(scales) + self._shared

    def gradient(self, scales: Scales, by_entry: Reals) -> list[float]:
        """By the logarithms of the last three scales."""
        wander = by_entry * self._wander(scales)
        lasting = np.sum(wander * self._apart_s) / scales.wander_s
        return [scales.slip * np.trace(by_entry), wander.sum(), lasting]

    def _wander(self, scales: Scales) -> Reals:
        return scales.wander * self._stated * np.exp(-self._apart_s / scales.wander_s)
