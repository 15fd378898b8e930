"""A `doa` message's fields as plain lists, numbers and strings, with absent values left out."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arguments import is_real
from .result import Result

#: The element type of each list in a message, as the DOA Estimator block sends it.
_ESTIMATOR_LISTS: dict[str, type] = {
    "azimuths_deg": np.float64,
    "sigmas_deg": np.float64,
    "elevations_deg": np.float64,
    "elevation_sigmas_deg": np.float64,
    "mirrors_deg": np.float64,
    "powers_db": np.float64,
    "snrs_db": np.float64,
    "bursts": np.int32,
    "bad_channels": np.int32,
    "grid_deg": np.float64,
    "spectrum_db": np.float32,
}
_ESTIMATOR_SCALARS: dict[str, type] = {
    "offset": int,
    "snapshots": int,
    "time": float,
    "frequency_hz": float,
    "status": str,
    "outlier_fraction": float,
    "impulse_azimuth_deg": float,
    "burst": bool,
    "converged": bool,
    "misfit": float,
    "elevation_is_signed": bool,
}
_TRACKER_LISTS: dict[str, type] = {
    "track_ids": np.int32,
    "coasting": np.int32,
    "bearings_deg": np.float64,
}
_TRACKER_SCALARS: dict[str, type] = {
    "window_status": str,
    "station_id": str,
    "latitude_deg": float,
    "longitude_deg": float,
    "heading_deg": float,
    "heading_stale": bool,
    "heading_sigma_deg": float,
    "position_sigma_m": float,
}
LISTS = _ESTIMATOR_LISTS | _TRACKER_LISTS
_ADVICE: dict[str, type] = {"geometry_advice": str, "misfit_advice": str}
_SCALARS = _ESTIMATOR_SCALARS | _TRACKER_SCALARS | _ADVICE | {"bandwidth_hz": float}
#: The lists of each group are of one length.
_PARALLEL_LISTS = (
    ("azimuths_deg", "sigmas_deg", "powers_db", "snrs_db", *_TRACKER_LISTS),
    ("grid_deg", "spectrum_db"),
)
#: These have one entry a source too, but a program that edits the sources may not know of them.
_OPTIONAL_SOURCE_LISTS = ("bursts", "elevations_deg", "elevation_sigmas_deg", "mirrors_deg")


def from_result(
    result: Result, *, offset: int, snapshots: int, frequency_hz: float, time: float | None = None
) -> dict[str, Any]:
    """What `messages.to_dict` gives for the block's message, less any advice."""
    window = {"offset": offset, "snapshots": snapshots, "time": time, "frequency_hz": frequency_hz}
    keys = (*_ESTIMATOR_SCALARS, *_ESTIMATOR_LISTS)
    return checked(window | {key: getattr(result, key) for key in keys if key not in window})


def checked(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as plain values, less those that are None.

    Raises ValueError if a known field has the wrong type, or if lists that belong together differ
    in length.
    """
    plain = {key: _plain_value(key, value) for key, value in fields.items() if value is not None}
    for group in _PARALLEL_LISTS:
        for key, other in itertools.pairwise(key for key in group if key in plain):
            if len(plain[key]) != len(plain[other]):
                raise ValueError(
                    f"{other} has {len(plain[other])} entries, but {key} has {len(plain[key])}"
                )
    for key in _OPTIONAL_SOURCE_LISTS:
        if key in plain and len(plain[key]) != len(plain.get("azimuths_deg", ())):
            del plain[key]
    return plain


def require_doa(fields: Mapping[str, Any]) -> None:
    """Refuses a dictionary that says nothing of bearings, not even that there are none."""
    if "status" not in fields and "azimuths_deg" not in fields:
        raise ValueError("a doa message needs status or azimuths_deg")


def is_date(time: float, per_second: int = 1) -> bool:
    """Whether it is a Unix time after 2001. A radio whose clock was never set counts from zero."""
    return 1e9 * per_second < time < 1e11 * per_second


def _plain_list(key: str, value: Any) -> list[Any]:
    values = np.asarray(value)
    if values.ndim != 1 or values.dtype.kind not in (
        "fiub" if key in ("coasting", "bursts") else "fiu"
    ):
        raise ValueError(f"{key} must be a list of real numbers, not {value!r:.60}")
    if LISTS[key] is not np.int32:
        return values.astype(float).tolist()
    if not all(abs(item) < 2**31 and item == int(item) for item in values.tolist()):
        raise ValueError(f"{key} must be a list of whole numbers, not {value!r:.60}")
    return values.astype(int).tolist()


def _plain_value(key: str, value: Any) -> Any:
    if key in LISTS:
        return _plain_list(key, value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if key not in _SCALARS:
        return value
    if not _is_a(_SCALARS[key], value):
        raise ValueError(f"{key} must be of type {_SCALARS[key].__name__}, not {value!r:.60}")
    return _SCALARS[key](value)


def _is_a(kind: type, value: Any) -> bool:
    if kind is int:
        return is_real(value) and isinstance(value, int) and value >= 0
    if kind is float:
        return is_real(value)
    return isinstance(value, kind)
