"""What every baseline is given, what it returns, and the steps that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...array import SPEED_OF_LIGHT_M_PER_S, Array

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]


@dataclass(frozen=True)
class Problem:
    array: Array
    frequency_hz: float
    sources: int
    sector_deg: Sequence[float] | None

    def phase_positions(self) -> RealArray:
        """Elements x 2, in radians from their centroid, where a response's slope is least."""
        if self.array.response is not None:
            raise ValueError("this baseline is derived for plane waves; leave the response out")
        positions_m = self.array.positions_m[:, :2]
        wavenumber = 2 * np.pi * self.frequency_hz / SPEED_OF_LIGHT_M_PER_S
        return wavenumber * (positions_m - positions_m.mean(axis=0))


class Found(NamedTuple):
    azimuths_deg: RealArray
    #: Against the solver's `grid_deg`, with its highest point at 0.
    spectrum_db: RealArray
    converged: bool = True


class Solver(Protocol):
    grid_deg: RealArray

    def solve(self, y: ComplexArray) -> Found:
        """From finite samples, channels x snapshots, with a median modulus of 1."""


def response_and_slope(
    phase_positions: RealArray, azimuths_deg: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """`Array.steering` at those positions, and its derivative by degrees of azimuth."""
    azimuths = np.deg2rad(azimuths_deg)
    cosines, sines = np.cos(azimuths), np.sin(azimuths)
    response = np.exp(1j * (phase_positions @ np.array([cosines, -sines])))
    return response, -1j * np.deg2rad(phase_positions @ np.array([sines, cosines])) * response


def clip_moduli(y: ComplexArray, limit: float) -> ComplexArray:
    """Keeps each sample's phase."""
    return y * (limit / np.maximum(np.abs(y), limit))


def quadratic_forms(vectors: ComplexArray, matrix: ComplexArray) -> RealArray:
    """v^H `matrix` v for each column v, of a Hermitian matrix."""
    return (vectors.conj() * (matrix @ vectors)).real.sum(axis=0)


def relative_db(powers: NDArray[np.floating]) -> RealArray:
    return 10 * np.log10(np.maximum(powers / max(powers.max(), 1e-30), 1e-10), dtype=float)
