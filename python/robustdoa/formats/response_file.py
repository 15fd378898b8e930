"""Learned responses on disk, as versioned JSON."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import FileName
from ..response import TABLES, Response
from .atomic import require_writable_directory, write_atomically
from .text import parse_json, read_text

FORMAT, VERSION = "robustdoa-response", 1
#: The largest `Response` takes about 40 MB.
MAX_BYTES = 64 << 20


def read_response(path: FileName) -> Response:
    """What `robustdoa learn`, the Response Learner or `write_response` saved."""
    name, text = os.fspath(path), read_text(path, MAX_BYTES)
    document = parse_json(text, name) if text.lstrip().startswith("{") else None
    if document is None or document.get("format") != FORMAT:
        raise ValueError(
            f'{name} is not a response: it lacks "format": "{FORMAT}". `robustdoa learn` makes '
            "one, from recordings or from a table"
        )
    version = document.get("version")
    if type(version) is not int:
        raise ValueError(f'{name} must have a whole number as its "version", not {version!r:.20}')
    if version != VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this gr-robustdoa reads {VERSION}; "
            "upgrade it, or learn again"
        )
    try:
        tables = {key: _numbers(document, key) for key in TABLES}
        if tables["gains"].shape[-1:] != (2,):
            raise ValueError("each gain must be [real, imaginary]")
        tables["gains"] = tables["gains"] @ [1, 1j]
        return Response(**tables, date=str(document.get("date") or ""))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def write_response(path: FileName, response: Response) -> None:
    """Writes the whole file or nothing. It replaces a response, and no other file."""
    check_destination(path)
    tables = {key: getattr(response, key) for key in TABLES}
    tables["gains"] = np.stack([response.gains.real, response.gains.imag], axis=-1)
    fields = {"format": FORMAT, "version": VERSION, "date": response.date}
    fields |= {key: values.tolist() for key, values in tables.items()}
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields.items()
    )
    write_atomically(path, ("{" + ",\n".join(lines) + "}\n").encode())


def check_destination(path: FileName) -> None:
    """Raises if `write_response` would refuse this path, so that no drive is wasted."""
    target = Path(path).resolve()
    require_writable_directory(target)
    try:
        if target.exists() and (not target.is_file() or target.stat().st_size):
            read_response(target if target.is_file() else os.devnull)
    except ValueError:
        raise ValueError(
            f"{path} exists and is not a response that this version wrote, so it is kept; choose "
            "another name"
        ) from None


def _numbers(document: dict[str, Any], key: str) -> Any:
    try:
        if isinstance(document.get(key), list):
            return np.array(document[key], float)
    except (OverflowError, TypeError, ValueError):
        pass
    raise ValueError(f'"{key}" must be a table of numbers, with rows of one length')
