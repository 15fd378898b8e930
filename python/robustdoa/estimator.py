"""The direction finder, for arrays of samples."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import finite_number, positive_number, whole_number
from .array import Array, require_array
from .bindings import core
from .result import Result

MAX_SNAPSHOTS: int = core.MAX_SNAPSHOTS
_SAMPLE = np.dtype(np.complex64)

#: The constants of method "admm", each a keyword: `AdmmOptions(lambda1=4, lambda2=4)`.
AdmmOptions = core.AdmmOptions


class GeometryWarning(UserWarning):
    """The array does not suit the frequency, or is not as it was described."""


class Estimator:
    """Finds bearings in a window of snapshots, through impulsive noise.

    Args:
        array: The antennas.
        frequency_hz: The signal's radio frequency.
        sources: How many bearings to give; None counts them, and zero is then an answer.
        method: "adaptive", which has nothing to tune, or "admm", Li et al.'s algorithms.
        sector_deg: The (lowest, highest) azimuth to search; None is the array's default.
        target: "steady" lists steady sources before bursts; "bursts" lists bursts alone, if
            there are any.
        max_sources: The most to list; None lists all that are found.
        admm: The constants of method "admm".
        elevation: Whether to find each source's elevation too. A line cannot.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        sources: int | None = None,
        method: str = "adaptive",
        sector_deg: Sequence[float] | None = None,
        target: str = "steady",
        max_sources: int | None = None,
        admm: Any = None,
        elevation: bool = False,
    ) -> None:
        self._array = require_array(array)
        self._frequency_hz = positive_number("frequency_hz", frequency_hz)
        options = native_options(sources, method, sector_deg, target, max_sources, admm, elevation)
        self._native = core.estimator(array.native, self._frequency_hz, options)
        self._elements = array.elements
        self._grid_deg = np.array(self._native.grid_deg)
        self._grid_deg.flags.writeable = False
        if self._native.geometry_advice:
            warnings.warn(self._native.geometry_advice, GeometryWarning, stacklevel=2)

    @property
    def array(self) -> Array:
        return self._array

    @property
    def frequency_hz(self) -> float:
        return self._frequency_hz

    @property
    def grid_deg(self) -> NDArray[np.float64]:
        """The azimuths of every result's `spectrum_db`."""
        return self._grid_deg

    def estimate(
        self, samples: ArrayLike, *, outliers: bool = False, waveforms: bool = False
    ) -> Result:
        """Bearings in complex `samples`, channels x snapshots. Other threads run meanwhile.

        With `outliers=True` the result also splits the samples into `cleaned` and `outliers`.
        With `waveforms=True` it has each source's own signal.
        """
        window = as_window(samples, self._elements)
        cleaned = np.empty(window.shape, np.complex64) if outliers else None
        result = Result(self._grid_deg, *self._native.estimate(window, cleaned, waveforms))
        if cleaned is not None:
            result.cleaned, result.outliers = cleaned, window - cleaned
        return result


def as_window(samples: ArrayLike, elements: int) -> NDArray[np.complex64]:
    """The samples as the C++ code takes them: one contiguous row an element."""
    try:
        window = np.asarray(samples)
    except ValueError as error:
        raise ValueError("the channels differ in length; give the same to each") from error
    if window.dtype.kind != "c":
        raise TypeError(
            f"samples of shape {window.shape} are {window.dtype}, and a bearing needs their "
            "phase; give complex samples, I + 1j * Q"
        )
    if window.ndim != 2 or len(window) != elements:
        transposed = window.ndim == 2 and window.shape[1] == elements
        raise ValueError(
            f"samples have shape {window.shape}, but the array has {elements} elements; "
            f"give {elements} channels x snapshots"
            + (" (these look transposed: pass samples.T)" if transposed else "")
        )
    if window.dtype != _SAMPLE or window.strides[1] != window.itemsize:
        with np.errstate(over="ignore"):  # what overflows becomes an infinite outlier
            window = np.ascontiguousarray(window, np.complex64)
    return window


def native_options(
    sources: int | None = None,
    method: str = "adaptive",
    sector_deg: Sequence[float] | None = None,
    target: str = "steady",
    max_sources: int | None = None,
    admm: Any = None,
    elevation: bool = False,
) -> Any:
    """`Estimator`'s options as the C++ structure. Types are checked here, values there."""
    options = core.estimator_options()
    for name, count in (("sources", sources), ("max_sources", max_sources)):
        setattr(options, name, None if count is None else whole_number(name, count))
    for name, word in (("method", method), ("target", target)):
        if not isinstance(word, str):
            raise TypeError(f"{name} must be a string, not {word!r}")
        setattr(options, name, word)
    if sector_deg is not None:
        if np.shape(sector_deg) != (2,):
            raise ValueError(f"sector_deg must be (lowest, highest), not {sector_deg!r}")
        options.sector_deg = tuple(finite_number("sector_deg", edge) for edge in sector_deg)
    if not isinstance(elevation, bool | np.bool_):
        raise TypeError(f"elevation must be True or False, not {elevation!r}")
    options.elevation = bool(elevation)
    if admm is not None:
        if not isinstance(admm, AdmmOptions):
            raise TypeError(f"admm must be a robustdoa.AdmmOptions, not {admm!r}")
        options.admm = admm
    return options
