"""`doa` messages to and from PMT. `message_fields` says what they hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from .arguments import is_real
from .message_fields import LISTS, checked, from_result

__all__ = ["checked", "field_to_pmt", "from_result", "to_dict", "to_pmt"]

_VECTORS: dict[type, Any] = {
    np.int32: pmt.init_s32vector,
    np.float32: pmt.init_f32vector,
    np.float64: pmt.init_f64vector,
}


def to_dict(message: Any) -> dict[str, Any]:
    """A PMT dictionary's fields, those that other blocks added included.

    Any field may be missing. Raises ValueError if the message is no dictionary, and as `checked`
    does.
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
        message = pmt.dict_add(message, pmt.intern(key), field_to_pmt(key, value))
    return message


def field_to_pmt(key: str, value: Any) -> Any:
    """One value, which must be as `checked` gives it."""
    if key == "offset":
        return pmt.from_uint64(value)
    if key in LISTS:
        return _VECTORS[LISTS[key]](len(value), value)
    if isinstance(value, list) and all(map(is_real, value)):
        whole = bool(value) and all(isinstance(item, int) for item in value)
        return _VECTORS[np.int32 if whole else np.float64](len(value), value)
    return pmt.to_pmt(value)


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
