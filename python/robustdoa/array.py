"""Antenna geometry, and the one angle convention."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import finite_number, positive_number, whole_number
from .bindings import core
from .response import Response

SPEED_OF_LIGHT_M_PER_S: float = core.SPEED_OF_LIGHT_M_PER_S

#: One channel's, or channels x snapshots.
Samples = NDArray[np.complex64]


class Array:
    """Antenna positions in metres, one row a channel: x forward, y left and, optionally, z up."""

    def __init__(self, positions_m: ArrayLike) -> None:
        try:
            positions = np.asarray(positions_m)
        except ValueError as error:
            raise ValueError("positions_m must have 2 or 3 numbers in every row") from error
        if positions.dtype.kind not in "fiu":
            raise TypeError(f"positions_m must be rows of real numbers, not {positions_m!r}")
        if positions.ndim != 2 or positions.shape[1] not in (2, 3):
            raise ValueError(
                f"positions_m has shape {positions.shape}; give one row of (x, y) or (x, y, z) "
                "for each element"
            )
        padded = np.zeros((len(positions), 3))
        padded[:, : positions.shape[1]] = positions
        #: The C++ object, which the compiled blocks take.
        self.native = core.antenna_array(padded.tolist())
        padded.flags.writeable = False
        self._positions_m = padded
        self._response: Response | None = None

    @classmethod
    def linear(cls, elements: int, spacing_m: float) -> Array:
        """A line along y, channel 0 leftmost. Azimuths are in [-90, 90]."""
        count, spacing = whole_number("elements", elements), finite_number("spacing_m", spacing_m)
        return cls(core.antenna_array.linear(count, spacing).positions_m)

    @classmethod
    def circular(cls, elements: int, radius_m: float) -> Array:
        """A ring with channel 0 forward and the rest clockwise. Azimuths are in [0, 360)."""
        count, radius = whole_number("elements", elements), finite_number("radius_m", radius_m)
        return cls(core.antenna_array.circular(count, radius).positions_m)

    def with_response(self, response: Response | None) -> Array:
        """The same antennas with their real response, in place of plane waves. None removes it."""
        array = Array(self._positions_m)
        if response is not None:
            if not isinstance(response, Response):
                raise TypeError(
                    f"response must come from learn_response or read_response, not {response!r:.60}"
                )
            response.require_positions(self._positions_m)
            array.native, array._response = response.applied_to(array.native), response
        return array

    @property
    def response(self) -> Response | None:
        return self._response

    @property
    def positions_m(self) -> NDArray[np.float64]:
        """Elements x 3, read-only."""
        return self._positions_m

    @property
    def elements(self) -> int:
        return len(self._positions_m)

    @property
    def is_linear(self) -> bool:
        """Whether the elements lie on a line, and so cannot tell front from back."""
        return self.native.is_linear

    @property
    def default_sector_deg(self) -> tuple[float, float]:
        """The half-plane ahead of a line; the full circle for any other array."""
        return self.native.default_sector_deg

    def steering(
        self, azimuths_deg: ArrayLike, frequency_hz: float, elevations_deg: ArrayLike = 0.0
    ) -> NDArray[np.complex128]:
        """The response to plane waves, elements x azimuths. The element nearer a source leads."""
        angles_deg = np.broadcast_arrays(np.ravel(azimuths_deg), np.ravel(elevations_deg))
        return self.native.steering(*angles_deg, positive_number("frequency_hz", frequency_hz))

    def __len__(self) -> int:
        return self.elements

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Array)
            and np.array_equal(self._positions_m, other._positions_m)
            and self._response == other._response
        )

    def __hash__(self) -> int:
        return hash(tuple(self._positions_m.flat))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._response is None:
            return Array, (self._positions_m,)
        return Array.with_response, (Array(self._positions_m), self._response)

    def __repr__(self) -> str:
        learned = f".with_response({self._response!r})" if self._response else ""
        return f"Array({self._positions_m.tolist()}){learned}"

    def __str__(self) -> str:
        """Companion writes this on each block, where it has room for 14 characters."""
        return f"{self.elements} elements"


def require_array(array: Any) -> Array:
    """`array` itself, if it is an `Array`."""
    if not isinstance(array, Array):
        raise TypeError(
            f"array must be a robustdoa.Array, not {type(array).__name__}; make one with "
            "Array(positions_m), Array.linear or Array.circular"
        )
    return array
