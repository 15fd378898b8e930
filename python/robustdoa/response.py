"""What real antennas give for a wave from each azimuth, as a table."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .bindings import core

#: The most complex gains in a table: 64 frequencies of 16 elements at every half degree fit.
MAX_GAINS = 1 << 20
#: The fields of a `Response` that are arrays.
TABLES = ("positions_m", "frequencies_hz", "gains", "errors", "azimuth_variances")

# Positions that were rounded to a millimetre differ by less than this share of an array's radius.
_SAME = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """From `learn_response` or `read_response`, for `Array.with_response`. It is immutable.

    The azimuths are spaced evenly round the whole circle, from 0.

    Attributes:
        positions_m: Of the array that it belongs to, elements x 3.
        frequencies_hz: Ascending. The rest is interpolated between them.
        gains: Frequencies x azimuths x elements: the response divided by the plane wave.
        errors: Frequencies x azimuths: the share of the response's power that may be wrong.
        azimuth_variances: Likewise, in square degrees: what may be wrong and leave no misfit.
        date: When it was learned, in UTC.
    """

    positions_m: NDArray[np.float64] = field(repr=False)
    frequencies_hz: NDArray[np.float64] = field(repr=False)
    gains: NDArray[np.complex128] = field(repr=False)
    errors: NDArray[np.float64] = field(repr=False)
    azimuth_variances: NDArray[np.float64] = field(repr=False)
    date: str = ""

    def __post_init__(self) -> None:
        for name in TABLES:
            values = np.array(getattr(self, name), complex if name == "gains" else float)
            if not np.isfinite(values).all():
                raise ValueError(f"a response's {name} must be finite")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if self.gains.ndim != 3 or self.gains.size > MAX_GAINS:
            raise ValueError(
                f"a response's gains must be frequencies x azimuths x elements, and at most "
                f"{MAX_GAINS} in all, not {self.gains.shape}"
            )
        frequencies, azimuths, elements = self.gains.shape
        for name, shape in (
            ("positions_m", (elements, 3)),
            ("frequencies_hz", (frequencies,)),
            ("errors", (frequencies, azimuths)),
            ("azimuth_variances", (frequencies, azimuths)),
        ):
            if getattr(self, name).shape != shape:
                raise ValueError(
                    f"a response's {name} has shape {getattr(self, name).shape}, but its gains "
                    f"need {shape}"
                )

        self.applied_to(core.antenna_array(self.positions_m.tolist()))  # which checks the values

    def applied_to(self, native_array: Any) -> Any:
        """The C++ array with this response."""
        tables = self.frequencies_hz, self.gains, self.errors, self.azimuth_variances
        return native_array.with_response(core.response_table(*tables))

    @property
    def azimuths_deg(self) -> NDArray[np.float64]:
        return np.linspace(0, 360, self.gains.shape[1], endpoint=False)

    def require_positions(self, positions_m: NDArray[np.float64]) -> None:
        """Refuses those of another array. Their origin may differ."""
        own, other = (rows - rows.mean(axis=0) for rows in (self.positions_m, positions_m))
        if len(own) != len(other):
            difference = f"it has {len(own)} elements, not {len(other)}"
        elif (misses_m := np.linalg.norm(own - other, axis=1)).max() > _SAME * np.abs(own).max():
            difference = f"its element {misses_m.argmax()} is {1e3 * misses_m.max():.3g} mm away"
        else:
            return
        raise ValueError(
            f"the response was learned for another array: {difference}; describe the array as it "
            "was then, or learn again"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Response) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in TABLES
        )

    def __hash__(self) -> int:
        return hash((self.gains.shape, *self.frequencies_hz))

    def __reduce__(self) -> tuple[Any, ...]:
        return Response, (*(getattr(self, name) for name in TABLES), self.date)
