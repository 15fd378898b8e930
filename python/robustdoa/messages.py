"""`doa` messages as plain dictionaries: lists, numbers and strings, with absent values left out."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from .result import Result

#: The element type of each list in a message, as the DOA Estimator block sends it.
_ESTIMATOR_LISTS: dict[str, type] = {
    "azimuths_deg": np.float64,
    "sigmas_deg": np.float64,
    "powers_db": np.float64,
    "snrs_db": np.float64,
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
}
_LISTS = _ESTIMATOR_LISTS | _TRACKER_LISTS
_SCALARS = _ESTIMATOR_SCALARS | _TRACKER_SCALARS
#: The lists of each group are of one length.
_PARALLEL_LISTS = (
    ("azimuths_deg", "sigmas_deg", "powers_db", "snrs_db", *_TRACKER_LISTS),
    ("grid_deg", "spectrum_db"),
)


def from_result(
    result: Result, *, offset: int, snapshots: int, frequency_hz: float, time: float | None = None
) -> dict[str, Any]:
    """What `to_dict` gives for the block's message about the same window."""
    window = {"offset": offset, "snapshots": snapshots, "time": time, "frequency_hz": frequency_hz}
    keys = (*_ESTIMATOR_SCALARS, *_ESTIMATOR_LISTS)
    return checked(window | {key: getattr(result, key) for key in keys if key not in window})


def to_dict(message: Any) -> dict[str, Any]:
    """A PMT dictionary's fields, those that other blocks added included.

    Any field may be missing. Raises ValueError if the message is no dictionary, if a known field
    has the wrong type, or if lists that belong together differ in length.
    """
    try:
        fields = {}
        while not pmt.is_null(message):
            entry, message = pmt.car(message), pmt.cdr(message)
            fields[pmt.symbol_to_string(pmt.car(entry))] = _from_pmt(pmt.cdr(entry))
    except (RuntimeError, TypeError, ValueError) as error:
        raise ValueError(f"a doa message must be a PMT dictionary of names: {error}") from error
    return checked(dict(reversed(fields.items())))  # a PMT dictionary lists its newest entry first


def to_pmt(fields: Mapping[str, Any]) -> Any:
    """The message with these fields. Lists of numbers become uniform vectors; None is left out."""
    message = pmt.make_dict()
    for key, value in checked(fields).items():
        message = pmt.dict_add(message, pmt.intern(key), _as_pmt(key, value))
    return message


def checked(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as plain values, less those that are None. Raises ValueError as `to_dict` does."""
    plain = {key: _plain_value(key, value) for key, value in fields.items() if value is not None}
    for group in _PARALLEL_LISTS:
        for key, other in itertools.pairwise(key for key in group if key in plain):
            if len(plain[key]) != len(plain[other]):
                raise ValueError(
                    f"{other} has {len(plain[other])} entries, but {key} has {len(plain[key])}"
                )
    return plain


def _from_pmt(value: Any) -> Any:
    # pmt.to_python tries every type in turn, which is slow for the commonest ones.
    if pmt.is_f64vector(value):
        return pmt.f64vector_elements(value)
    if pmt.is_f32vector(value):
        return pmt.f32vector_elements(value)
    if pmt.is_s32vector(value):
        return pmt.s32vector_elements(value)
    if pmt.is_s64vector(value):
        return pmt.s64vector_elements(value)
    return pmt.to_python(value)


def _as_pmt(key: str, value: Any) -> Any:
    if key == "offset":
        return pmt.from_uint64(value)
    if isinstance(value, list) and all(_is_a(float, item) for item in value):
        whole = bool(value) and all(isinstance(item, int) for item in value)
        element = _LISTS.get(key, np.int32 if whole else np.float64)
        make: dict[type, Any] = {np.int32: pmt.init_s32vector, np.float32: pmt.init_f32vector}
        return make.get(element, pmt.init_f64vector)(len(value), value)
    return pmt.to_pmt(value)


def _plain_list(key: str, value: Any) -> list[Any]:
    values = np.asarray(value)
    if values.ndim != 1 or values.dtype.kind not in ("fiub" if key == "coasting" else "fiu"):
        raise ValueError(f"{key} must be a list of real numbers, not {value!r:.60}")
    if _LISTS[key] is not np.int32:
        return values.astype(float).tolist()
    if not all(abs(item) < 2**31 and item == int(item) for item in values.tolist()):
        raise ValueError(f"{key} must be a list of whole numbers, not {value!r:.60}")
    return values.astype(int).tolist()


def _plain_value(key: str, value: Any) -> Any:
    if key in _LISTS:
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
        return _is_a(float, value) and isinstance(value, int) and value >= 0
    if kind is float:
        return isinstance(value, numbers.Real) and not isinstance(value, bool)
    return isinstance(value, kind)
