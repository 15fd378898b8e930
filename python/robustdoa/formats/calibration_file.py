"""Calibrations on disk: versioned JSON, and gr-doa's files."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ..arguments import FileName
from ..calibration import Calibration
from .atomic import write_atomically
from .gr_doa import parse_gr_doa
from .text import parse_json, read_text

FORMAT, VERSION = "robustdoa-calibration", 2

_CONDITIONS = (
    "date",
    "frequency_hz",
    "receiver_gain_db",
    "sample_rate_hz",
    "pilot_azimuth_deg",
    "delays_measured",
)
#: A channel's keys, and the lists of `Calibration` that they come from.
_CHANNEL_KEYS = {
    "gain_db": "gains_db",
    "phase_deg": "phases_deg",
    "delay_samples": "delays_samples",
    "fraction_samples": "fractions_samples",
    "coherence": "coherences",
}
_OPTIONAL_KEYS = ("fraction_samples", "coherence")


def read_calibration(path: FileName, channels: int | None = None) -> Calibration:
    """A file of ours or of gr-doa's, told apart by content. It must suit `channels`, if given."""
    name, text = os.fspath(path), read_text(path)
    if FORMAT in text or text.lstrip().startswith(("{", "[")):
        calibration = from_document(parse_json(text, name), name)
    else:
        calibration = parse_gr_doa(text, name)
    if channels is not None:
        calibration.require_channels(channels, name)
    return calibration


def write_calibration(path: FileName, calibration: Calibration) -> None:
    """Writes the whole file or nothing. It replaces a calibration of ours, and no other file."""
    check_destination(path)
    write_atomically(path, json.dumps(to_document(calibration), indent=2).encode() + b"\n")


def check_destination(path: FileName) -> None:
    """Raises if `write_calibration` would refuse this path, so that no measurement is wasted."""
    target = Path(path).resolve()
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: {target.parent} is not a writable directory")
    if target.exists() and not (target.is_file() and _is_replaceable(target)):
        raise ValueError(
            f"{path} exists and is not a calibration that this version wrote, so it is kept; "
            "choose another name"
        )


def to_document(calibration: Calibration) -> dict[str, Any]:
    """The content of the file, and of a `calibration` message. What is unknown is None."""
    lists = {key: getattr(calibration, name) for key, name in _CHANNEL_KEYS.items()}
    return {
        "format": FORMAT,
        # Version 2 adds the fractions, which a reader of version 1 would pass over.
        "version": VERSION if calibration.fractions_samples else 1,
        **{key: getattr(calibration, key) for key in _CONDITIONS},
        "channels": [
            {key: values[channel] for key, values in lists.items() if values}
            for channel in range(calibration.channels)
        ],
    }


def from_document(document: Any, name: str) -> Calibration:
    """The reverse of `to_document`. `name` is for messages."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'{name} is not a calibration: it lacks "format": "{FORMAT}"')
    version = document.get("version")
    if isinstance(version, int | float) and version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this gr-robustdoa reads up to {VERSION}; "
            "upgrade it, or calibrate again"
        )
    if version not in (1, VERSION) or version is True:
        raise ValueError(f'{name} must have "version": 1 or {VERSION}, not {version!r:.40}')
    channels = document.get("channels")
    if not isinstance(channels, list) or not all(isinstance(entry, dict) for entry in channels):
        raise ValueError(f'{name} must have "channels": a list with an object for each')
    fields: dict[str, Any] = {k: document[k] for k in _CONDITIONS if document.get(k) is not None}
    for key, field in _CHANNEL_KEYS.items():
        fields[field] = [entry[key] for entry in channels if key in entry]
        lacking = [channel for channel, entry in enumerate(channels) if key not in entry]
        if lacking and (fields[field] or key not in _OPTIONAL_KEYS):
            raise ValueError(f'{name}: channel {lacking[0]} has no "{key}"')
    try:
        return Calibration(**fields)
    except (OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{name}: {error}") from None


def _is_replaceable(path: Path) -> bool:
    try:
        if path.stat().st_size:
            from_document(parse_json(read_text(path), path.name), path.name)
    except ValueError:
        return False
    return True
