"""A recording's signals as SigMF annotations, in a metadata file of their own beside it."""

from __future__ import annotations

import bisect
import heapq
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..angles import compass_deg
from ..transmissions import Transmission
from .atomic import require_writable_directory, write_atomically
from .quantities import parse_number
from .recording import Recording
from .sigmf_metadata import parse_collection, parse_metadata
from .sigmf_reader import COLLECTION, DATA, META
from .sigmf_writer import EXTENSIONS, SIGMF_VERSION
from .text import decode, parse_json

_GENERATOR = "robustdoa scan"

Fields = dict[str, Any]


class AnnotationFile:
    """NAME-signals.sigmf-meta. All that could refuse it is checked when it is made.

    For SigMF files and collections it is a copy of the (first channel's) metadata that names the
    same samples, so that viewers open it. For other recordings it is metadata only.
    """

    def __init__(self, recording: Recording, first_file: Path, overwrite: bool) -> None:
        self.path = first_file.with_name(f"{first_file.stem}-signals{META}")
        require_writable_directory(self.path)
        if self.path.with_suffix(DATA).exists() or self.path.is_symlink():
            raise ValueError(f"{self.path} is another recording's; rename that one first")
        if os.path.lexists(self.path) and not overwrite:
            raise ValueError(f"{self.path} exists; add --overwrite to replace it")
        self._rate_hz = recording.sample_rate_hz or 0.0
        original = _original_metadata(first_file)
        self._document = _copy_of(original) if original else _description_of(recording, first_file)
        earlier = self._document.pop("annotations", None) or []
        if not (isinstance(earlier, list) and all(isinstance(entry, dict) for entry in earlier)):
            raise ValueError(f"{original}: annotations must be a list of objects")
        kept = (entry for entry in earlier if entry.get("core:generator") != _GENERATOR)
        self._earlier = sorted(kept, key=_start_of)
        fields = self._document["global"]
        # The first capture starts at the file's first sample, which may be numbered core:offset.
        first = min(map(_start_of, self._document["captures"]))
        offset = _count(fields.get("core:offset"))
        self._offset = offset if first >= offset else 0
        # Flags may have given the rate and the frequency, and the annotations go by those.
        fields["core:sample_rate"] = self._rate_hz
        for capture in self._document["captures"]:
            start = _start_of(capture) - self._offset
            place = bisect.bisect(recording.segments, start, key=lambda segment: segment.start)
            capture["core:frequency"] = recording.segments[place - 1].frequency_hz
        fields.setdefault("spatial:num_elements", recording.channels)
        fields.setdefault("spatial:channel_index", 0)
        declared = fields.get("core:extensions")
        fields["core:extensions"] = declared = declared if isinstance(declared, list) else []
        if not any(isinstance(one, dict) and one.get("name") == "spatial" for one in declared):
            declared.append({"name": "spatial", "version": EXTENSIONS["spatial"], "optional": True})

    def write(self, by_start: Iterable[Transmission]) -> None:
        write_atomically(self.path, (text.encode() for text in self._text(by_start)))

    def _text(self, by_start: Iterable[Transmission]) -> Iterator[str]:
        yield json.dumps(self._document, indent=2).removesuffix("\n}") + ',\n  "annotations": ['
        merged = heapq.merge(self._earlier, map(self._annotation, by_start), key=_start_of)
        for index, annotation in enumerate(merged):
            yield f"{',' if index else ''}\n    {json.dumps(annotation)}"
        yield "\n  ]\n}\n"

    def _annotation(self, one: Transmission) -> Fields:
        azimuth_deg = compass_deg(round(one.azimuth_deg, 3))
        bearing = {"azimuth": round(azimuth_deg, 3), "az_error": float(f"{one.sigma_deg:.3g}")}
        if one.elevation_deg is not None:
            bearing["elevation"] = round(one.elevation_deg, 3)
            bearing["el_error"] = float(f"{one.elevation_sigma_deg:.3g}")
        return {
            "core:sample_start": self._offset + round(one.start_s * self._rate_hz),
            "core:sample_count": round(one.duration_s * self._rate_hz),
            "core:freq_lower_edge": round(one.frequency_hz - one.bandwidth_hz / 2, 1),
            "core:freq_upper_edge": round(one.frequency_hz + one.bandwidth_hz / 2, 1),
            "core:label": f"{one.azimuth_deg:.0f} deg",
            "core:comment": f"SNR {one.snr_db:.1f} dB",
            "core:generator": _GENERATOR,
            "spatial:signal_bearing": bearing,
        }


def _original_metadata(path: Path) -> Path | None:
    if path.suffix.lower() == COLLECTION:
        name, _ = parse_collection(path.read_bytes(), str(path)).streams[0]
        return path.with_name(name.removesuffix(META) + META)
    return path if path.suffix.lower() == META else None


def _copy_of(path: Path) -> Fields:
    data = path.read_bytes()
    document = _lower_keys(parse_json(decode(data, str(path)), str(path)))
    fields = document["global"] = _lower_keys(document["global"])
    fields.pop("core:collection", None)  # which does not list the copy
    fields["core:dataset"] = parse_metadata(data, str(path)).dataset or path.with_suffix(DATA).name
    captures = document.get("captures") or [{"core:sample_start": 0}]
    return document | {"captures": list(map(_lower_keys, captures))}


def _description_of(recording: Recording, first_file: Path) -> Fields:
    fields = {
        "core:version": SIGMF_VERSION,
        "core:datatype": "cf32_le",  # required, though there are no samples
        "core:metadata_only": True,
        "core:num_channels": recording.channels,
        "core:description": f"The signals in {first_file.name}",
    }
    captures = [{"core:sample_start": segment.start} for segment in recording.segments]
    return {"global": fields, "captures": captures}


def _lower_keys(fields: Fields) -> Fields:
    return {key.strip().lower(): value for key, value in fields.items()}


def _start_of(entry: Fields) -> int:
    return _count(entry.get("core:sample_start"))


def _count(value: Any) -> int:
    return value if isinstance(value, int) else int(parse_number(str(value)) or 0)
