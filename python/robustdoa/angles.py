"""Arithmetic on angles in degrees, which wrap at 360."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .arguments import finite_number, positive_number

Degrees = TypeVar("Degrees", float, NDArray[np.float64])

_WIDEST_SIGMA_DEG = 45.0


def difference_deg(a_deg: Degrees, b_deg: Degrees | float) -> Degrees:
    """The shortest turn from `b_deg` to `a_deg`."""
    return (a_deg - b_deg + 180) % 360 - 180


def compass_deg(angle_deg: Degrees) -> Degrees:
    """The same direction in [0, 360)."""
    return angle_deg % 360 % 360  # a tiny negative angle rounds to 360 the first time


@dataclass(frozen=True)
class Sector:
    """The range in which the estimator gives azimuths."""

    lowest_deg: float = 0.0
    width_deg: float = 360.0

    @classmethod
    def of_grid(cls, grid_deg: Sequence[float]) -> Sector:
        lowest_deg = finite_number("grid_deg", grid_deg[0])
        width_deg = positive_number("the span of grid_deg", grid_deg[-1] - lowest_deg)
        closes = width_deg * len(grid_deg) / (len(grid_deg) - 1) > 360 - 1e-3
        return cls(lowest_deg, 360.0 if closes else width_deg)

    def holds(self, azimuth_deg: float) -> bool:
        return compass_deg(azimuth_deg - self.lowest_deg) <= self.width_deg

    def numbers(self, azimuth_deg: float) -> bool:
        """Whether the azimuth is in the range as it stands, with no turn added."""
        return -1e-6 <= azimuth_deg - self.lowest_deg <= self.width_deg + 1e-6

    def nearest_deg(self, azimuth_deg: float) -> float:
        into_deg = compass_deg(azimuth_deg - self.lowest_deg)
        if into_deg > 180 + self.width_deg / 2:
            return self.lowest_deg
        return self.lowest_deg + min(into_deg, self.width_deg)

    @property
    def blind_sigma_deg(self) -> float:
        """The estimator gives a guess the deviation of a uniform draw from the sector."""
        return min(0.99 * self.width_deg / math.sqrt(12), _WIDEST_SIGMA_DEG)
