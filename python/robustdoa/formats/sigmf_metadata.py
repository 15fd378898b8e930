"""The contents of SigMF's metadata and collection files, checked and typed."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from ..station import NAVIGATION_KEYS, checked_report
from .quantities import parse_number
from .recording import MAX_CHANNELS, Navigation, Positions
from .streams import component_type
from .text import decode, parse_json

_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d(?:\.\d+)?) ?(?:Z|([+-])(\d\d):?(\d\d))?", re.I
)


@dataclass(frozen=True)
class Capture:
    #: Counted from the data file's first snapshot.
    start: int
    frequency_hz: float | None = None
    time_s: float | None = None
    #: How many snapshots had been lost by its start, if the file says.
    lost: int | None = None
    header_bytes: int = 0
    phase_offset_deg: float = 0.0
    geometry: Positions | None = None
    #: Whether it follows a gap of unknown size, which `lost` cannot show.
    uncounted_gap: bool = False
    #: Whether it holds a calibration signal, and not what the antennas heard.
    is_calibration: bool = False
    #: The transmitter's, if the file states it.
    azimuth_deg: float | None = None


@dataclass(frozen=True)
class Metadata:
    component: np.dtype
    channels: int
    sample_rate_hz: float | None
    #: The place of its first channel in the whole array.
    channel_index: int | None
    #: The data file's name, if that is not the metadata file's with .sigmf-data.
    dataset: str | None
    trailing_bytes: int
    #: In order, the first of them at 0.
    captures: list[Capture]
    #: Of the data file, in hexadecimal.
    sha512: str | None
    #: As `Recording` has it.
    navigation: Navigation


@dataclass(frozen=True)
class Collection:
    #: Each recording's base name, and the SHA-512 of its metadata file or None.
    streams: list[tuple[str, str | None]]
    geometry: Positions | None


def parse_metadata(data: bytes, name: str) -> Metadata:
    document = _Fields(parse_json(decode(data, name), name), name)
    fields = _Fields(document.required("global"), name)
    _require_known_version(fields)
    datatype = fields.required("core:datatype")
    try:
        component = component_type(datatype)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return Metadata(
        component,
        fields.count("core:num_channels", 1, MAX_CHANNELS) or 1,
        fields.positive("core:sample_rate"),
        fields.count("spatial:channel_index"),
        fields.file_name("core:dataset"),
        fields.count("core:trailing_bytes") or 0,
        _captures([_Fields(entry, name) for entry in document.entries("captures")], fields),
        fields.text("core:sha512"),
        _navigation(document),
    )


def parse_collection(data: bytes, name: str) -> Collection:
    document = _Fields(parse_json(decode(data, name), name), name)
    fields = _Fields(document.required("collection"), name)
    _require_known_version(fields)
    streams = []
    for entry in fields.entries("core:streams"):
        if isinstance(entry, list):  # the older form
            entry = dict(zip(("name", "hash"), entry, strict=False))
        stream = _Fields(entry, name)
        stream.required("name")
        streams.append((str(stream.file_name("name")), stream.text("hash")))
    if not 1 <= len(streams) <= MAX_CHANNELS:
        raise ValueError(f"{name} lists {len(streams)} core:streams, not 1 to {MAX_CHANNELS}")
    return Collection(streams, _geometry(fields))


def _require_known_version(fields: _Fields) -> None:
    version = str(fields.get("core:version") or "1").strip()
    if not re.match(r"v?[01](\.|$)", version):
        raise fields.fault("core:version", "1.x, the version that this program reads")


def _captures(entries: list[_Fields], global_fields: _Fields) -> list[Capture]:
    starts = [entry.count("core:sample_start") or 0 for entry in entries]
    # In a recording split over several files, core:offset is the index of this one's start.
    offset = global_fields.count("core:offset") or 0
    if min(starts, default=0) < offset:
        offset = 0
    captures = {0: Capture(0, geometry=_geometry(global_fields))}
    for entry, start in zip(entries, starts, strict=True):
        index = entry.count("core:global_index")
        captures[start - offset] = Capture(
            start - offset,
            entry.number("core:frequency"),
            _unix_time_s(entry),
            None if index is None else index - start,
            entry.count("core:header_bytes") or 0,
            entry.number("spatial:phase_offset") or 0.0,
            _geometry(entry) or _geometry(global_fields),
            entry.get("robustdoa:uncounted_gap") is True,
            entry.get("spatial:calibration") is not None,
            _emitter_azimuth_deg(entry),
        )
    return [captures[start] for start in sorted(captures)]


def _emitter_azimuth_deg(capture: _Fields) -> float | None:
    bearing = capture.get("spatial:emitter_bearing")
    return _as_number(bearing.get("azimuth")) if isinstance(bearing, dict) else None


def _navigation(document: _Fields) -> Navigation:
    """Other annotations, and faulty ones, are no reason to refuse the samples."""
    entries, found = document.get("annotations"), []
    for entry in entries if isinstance(entries, list) else []:
        with contextlib.suppress(TypeError, ValueError):
            fields = _Fields(entry, document.name)
            values = {key: fields.number(f"robustdoa:{key}") for key in NAVIGATION_KEYS}
            report = checked_report({k: value for k, value in values.items() if value is not None})
            found.append((fields.count("core:sample_start") or 0, report))
    return sorted(found, key=lambda pair: pair[0])


def _geometry(fields: _Fields) -> Positions | None:
    """None unless every element's place is known."""
    points = []
    for entry in fields.entries("spatial:element_geometry"):
        element = _Fields({"point": entry} if isinstance(entry, list) else entry, fields.name)
        if element.get("point") is None:
            return None
        point = [_as_number(value) for value in element.entries("point")]
        known = [value for value in point if value is not None]
        if len(point) not in (2, 3) or len(known) < len(point):
            raise element.fault("point", "[x, y, z] in metres")
        points.append((*known, 0.0)[:3])
    return tuple(points) or None


def _unix_time_s(capture: _Fields) -> float | None:
    text = capture.text("core:datetime")
    if text is None:
        return None
    fault = capture.fault("core:datetime", "a time such as 2024-05-01T12:30:00.25Z")
    match = _DATETIME.fullmatch(text)
    if not match:
        raise fault
    year, month, day, hour, minute = map(int, match.groups()[:5])
    shift = timedelta(hours=int(match[8] or 0), minutes=int(match[9] or 0))
    try:
        zone = timezone(-shift if match[7] == "-" else shift)
        return datetime(year, month, day, hour, minute, tzinfo=zone).timestamp() + float(match[6])
    except ValueError:
        raise fault from None


def _as_number(value: Any) -> float | None:
    """Numbers in quotes pass too, unless a comma makes them ambiguous."""
    return None if "," in str(value) else parse_number(str(value))


class _Fields:
    """A JSON object whose values are checked as they are read. Null counts as absent."""

    def __init__(self, fields: Any, name: str) -> None:
        if not isinstance(fields, dict):
            raise ValueError(f"{name} is not SigMF: it has {fields!r:.60} where an object belongs")
        self._fields = {key.strip().lower(): value for key, value in fields.items()}
        self.name = name

    def fault(self, key: str, wanted: str) -> ValueError:
        return ValueError(f"{self.name}: {key} is {self.get(key)!r:.80}; it must be {wanted}")

    def get(self, key: str) -> Any:
        value = self._fields.get(key)
        return None if value == "" else value

    def required(self, key: str) -> Any:
        if self.get(key) is None:
            raise ValueError(f'{self.name} lacks "{key}", which SigMF requires')
        return self.get(key)

    def entries(self, key: str) -> list[Any]:
        if not isinstance(self.get(key), list | None):
            raise self.fault(key, "a list")
        return self.get(key) or []

    def text(self, key: str) -> str | None:
        if not isinstance(self.get(key), str | None):
            raise self.fault(key, "a string")
        return (self.get(key) or "").strip() or None

    def file_name(self, key: str) -> str | None:
        text = self.text(key)
        if text is not None and (re.search(r"[/\\\0]", text) or text in (".", "..")):
            raise self.fault(key, "the name of a file in the same folder")
        return text

    def number(self, key: str) -> float | None:
        number = _as_number(self.get(key))
        if number is None and self.get(key) is not None:
            raise self.fault(key, "a number")
        return number

    def positive(self, key: str) -> float | None:
        number = self.number(key)
        if number is not None and number <= 0:
            raise self.fault(key, "positive")
        return number

    def count(self, key: str, lowest: int = 0, highest: int = 2**63) -> int | None:
        number = self.number(key)
        if number is None:
            return None
        if not (number.is_integer() and lowest <= number <= highest):
            raise self.fault(key, f"a whole number from {lowest} to {highest}")
        return self.get(key) if isinstance(self.get(key), int) else int(number)
