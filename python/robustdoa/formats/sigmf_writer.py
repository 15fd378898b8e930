"""Writes an interleaved SigMF recording that is readable at every moment."""

from __future__ import annotations

import contextlib
import errno
import json
import os
from collections import deque
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import FileName
from ..station import checked_report
from .atomic import write_atomically
from .recording import MAX_CHANNELS, Positions
from .sigmf_reader import ARCHIVE, COLLECTION, DATA, MAX_METADATA_BYTES, META
from .streams import component_type

SIGMF_VERSION = "1.2.0"
#: `robustdoa` 1.0.0 has a capture's `uncounted_gap`, and 1.1.0 adds an annotation's reports.
EXTENSIONS = {"spatial": "1.1.0", "robustdoa": "1.1.0"}
DATATYPES = ("cf32_le", "ci16_le", "ci8", "cu8")

# A kill can cut a write short only where it passes from one page of the file to the next.
_PAGE_BYTES = 4096
# About 60,000 reports. The rest of the metadata's room is kept for the captures.
_MOST_ANNOTATION_BYTES = MAX_METADATA_BYTES // 4
_MOST_WAITING_REPORTS = 4096


class SigmfWriter:
    """Appends snapshots to NAME.sigmf-data. NAME.sigmf-meta describes each before it is written.

    The files are made at the first `write`. After an `OSError` they hold all whole snapshots that
    reached the disk.

    Args:
        path: NAME, with or without either ending.
        channels: How many there are.
        sample_rate_hz: May also be set later.
        positions_m: A row of (x, y, z) a channel, or None if they are unknown.
        datatype: One of `DATATYPES`; "_le" may be left off. Integers hold -1 to 1.
        overwrite: Whether to replace a recording of that name.
        description: Free text.
    """

    def __init__(
        self,
        path: FileName,
        channels: int,
        sample_rate_hz: float | None = None,
        positions_m: Positions | None = None,
        *,
        datatype: str = "cf32",
        overwrite: bool = False,
        description: str = "",
    ) -> None:
        if not 1 <= channels <= MAX_CHANNELS:
            raise ValueError(f"a recording has 1 to {MAX_CHANNELS} channels, not {channels}")
        if not isinstance(description, str):
            raise TypeError(f"description must be text, not {description!r}")
        if not isinstance(overwrite, bool | np.bool_):
            raise TypeError(f"overwrite must be True or False, not {overwrite!r}")
        self.stem = _stem(path)
        self.meta_path, self.data_path = Path(self.stem + META), Path(self.stem + DATA)
        self.sample_rate_hz = sample_rate_hz
        #: How many are on disk, and how many values did not fit the datatype.
        self.snapshots = self.clipped = 0
        self._channels, self._overwrite, self._description = channels, overwrite, description
        self._datatype = _full_name(datatype)
        self._component = component_type(self._datatype)
        self._geometry: list[dict[str, Any]] = [{"unknown": True}] * channels
        if positions_m is not None:
            self._geometry = [{"point": list(point)} for point in positions_m]
        self._lost = 0
        self._reports: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING_REPORTS)
        self._next_capture: dict[str, Any] | None = {}
        self._metadata = _MetadataFile(self.meta_path)
        self._data: int | None = None
        self._created = False
        self._check_destination()

    def begin_capture(
        self,
        frequency_hz: float | None = None,
        time_s: Fraction | float | None = None,
        lost: int | None = None,
    ) -> None:
        """Describes the next snapshots. `lost` tells of a gap before them; 0 is of unknown size."""
        capture: dict[str, Any] = {}
        if frequency_hz is not None:
            capture["core:frequency"] = frequency_hz
        if time_s is not None:
            with contextlib.suppress(OverflowError):  # no date of the calendar
                capture["core:datetime"] = _rfc3339(Fraction(time_s))
        if lost is not None and self.snapshots:
            if 0 < lost < 2**62 - self._lost:
                self._lost += lost
            else:
                capture["robustdoa:uncounted_gap"] = True
        self._next_capture = capture

    def add_report(self, report: Mapping[str, Any]) -> None:
        """A heading, a position or both, as `Station.report` takes, which came at this snapshot.

        It is a ValueError if the report is wrong, or if the recording has no room for more.
        """
        fields = {f"robustdoa:{key}": value for key, value in checked_report(report).items()}
        if len(self._metadata.lists["annotations"]) > _MOST_ANNOTATION_BYTES:
            raise ValueError("the recording has no room for more headings; begin another")
        self._reports.append({"core:sample_start": self.snapshots} | fields)

    def write(self, channels: Sequence[NDArray[np.complex64]]) -> None:
        """Appends one array a channel, all of one length."""
        if len(channels) != self._channels:
            raise ValueError(f"the recording has {self._channels} channels, not {len(channels)}")
        if not len(channels[0]):
            return
        if self._data is None:
            self._data = self._open_data()
        self._describe()
        rest = self._encode(np.stack(channels, axis=1).astype(np.complex64, copy=False))
        snapshot_bytes = 2 * self._component.itemsize * self._channels
        end = self.snapshots * snapshot_bytes
        try:
            while rest.size:
                written = os.pwrite(self._data, rest.data, end)
                rest, end = rest[written:], end + written
        finally:
            self.snapshots = end // snapshot_bytes
            if end % snapshot_bytes:
                os.ftruncate(self._data, self.snapshots * snapshot_bytes)

    def close(self) -> None:
        """Releases the files. A later `write` continues the recording."""
        if self._data is None:
            return
        data, self._data = self._data, None
        os.close(data)
        if self.snapshots:
            with contextlib.suppress(OSError):  # it is as valid with its spare room as without
                self._write_reports()
                self._metadata.rewrite({}, spare=False)
        else:  # not one snapshot fitted, and an empty recording would only be in the way
            self.data_path.unlink(missing_ok=True)
            self.meta_path.unlink(missing_ok=True)

    def _check_destination(self) -> None:
        folder = self.data_path.parent
        if not folder.is_dir():
            raise FileNotFoundError(f"cannot record to {self.stem}: make the folder {folder} first")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(f"cannot record to {self.stem}: {folder} is not writable")
        for path in (self.meta_path, self.data_path):
            if path.is_dir():
                raise IsADirectoryError(f"{path} is a folder; choose another name")
            if os.path.lexists(path) and not self._overwrite:
                raise FileExistsError(f"{path} exists; choose another name, or set overwrite")

    def _open_data(self) -> int:
        if self._created:
            return os.open(self.data_path, os.O_WRONLY)
        self._check_destination()  # it may have been taken since
        if self._overwrite:
            self.meta_path.unlink(missing_ok=True)
            self.data_path.unlink(missing_ok=True)
        data = os.open(self.data_path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._created = True
        return data

    def _describe(self) -> None:
        capture, self._next_capture = self._next_capture, None
        if capture is not None:
            place = {
                "core:sample_start": self.snapshots,
                "core:global_index": self.snapshots + self._lost,
            }
            capture = place | capture | {"spatial:element_geometry": self._geometry}
        self._metadata.update(self._global_fields(), "captures", capture)
        self._write_reports()

    def _write_reports(self) -> None:
        while self._reports:
            self._metadata.update(self._global_fields(), "annotations", self._reports.popleft())

    def _global_fields(self) -> dict[str, Any]:
        fields = {
            "core:version": SIGMF_VERSION,
            "core:datatype": self._datatype,
            "core:num_channels": self._channels,
            "core:sample_rate": self.sample_rate_hz,
            "core:description": self._description or None,
            "core:recorder": "gr-robustdoa",
            "core:extensions": [
                {"name": name, "version": version, "optional": True}
                for name, version in EXTENSIONS.items()
            ],
            "spatial:num_elements": self._channels,
            "spatial:channel_index": 0,
        }
        return {key: value for key, value in fields.items() if value is not None}

    def _encode(self, snapshots: NDArray[np.complex64]) -> NDArray[np.uint8]:
        """The inverse of the readers' scaling. Changes `snapshots`."""
        values: NDArray[Any] = snapshots.view(np.float32).ravel()
        if self._component.kind != "f":
            if not (values.min() >= -1 and values.max() <= 1):
                self.clipped += np.count_nonzero(~(np.abs(values) <= 1))
                values = np.nan_to_num(values).clip(-1, 1)
            codes = np.iinfo(self._component)
            if codes.min < 0:
                values = np.minimum(values * -codes.min, codes.max)
            else:
                values = (values + 1) * (codes.max / 2)
            values = np.rint(values, out=values)
        return values.astype(self._component, copy=False).view(np.uint8)


class _MetadataFile:
    """JSON that is valid at every moment, at a cost for each entry that does not grow.

    The lists of annotations and of captures end in blanks, and a new entry is written over some of
    them. When they run out, a file with more takes this one's place.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._global: dict[str, Any] = {}
        self.lists = {"annotations": bytearray(), "captures": bytearray()}
        self._blanks = dict.fromkeys(self.lists, range(0))

    def update(
        self, global_fields: dict[str, Any], key: str, fields: dict[str, Any] | None
    ) -> None:
        """Adds `fields`, if any, to the list `key`."""
        entry = b""
        if fields is not None:
            entry = (b",\n  " if self.lists[key] else b"\n  ") + json.dumps(fields).encode()
        # Spare room, and the blanks that keep an entry within a page, count toward the limit.
        if 2 * (sum(map(len, self.lists.values())) + len(entry)) > MAX_METADATA_BYTES:
            raise OSError(errno.EFBIG, "there are too many retunes and gaps for one recording")
        if global_fields != self._global or (entry and not self._insert(key, entry)):
            self._global = global_fields
            self.rewrite({key: entry})
        self.lists[key] += entry

    def rewrite(self, additions: dict[str, bytes], spare: bool = True) -> None:
        text, blanks = f'{{"global": {json.dumps(self._global, indent=2)}'.encode(), {}
        for key, entries in self.lists.items():
            entries = entries + additions.get(key, b"")
            text += f',\n"{key}": ['.encode() + entries
            room = _PAGE_BYTES + len(entries) // 2 if spare and entries else 0
            blanks[key] = range(len(text), len(text) + room)
            text += b" " * room + b"\n]"
        write_atomically(self._path, text + b"}\n")
        self._blanks = blanks

    def _insert(self, key: str, entry: bytes) -> bool:
        start, stop = self._blanks[key].start, self._blanks[key].stop
        if start % _PAGE_BYTES + len(entry) > _PAGE_BYTES:
            start += -start % _PAGE_BYTES
        if len(entry) > _PAGE_BYTES or start + len(entry) > stop:
            return False
        with self._path.open("r+b") as file:
            file.seek(start)
            file.write(entry)
        self._blanks[key] = range(start + len(entry), stop)
        return True


def _stem(path: FileName) -> str:
    name = os.path.expanduser(os.fspath(path))
    if name.endswith((ARCHIVE, COLLECTION)):
        raise ValueError(f"{name}: archives and collections are not written; leave the ending off")
    stem = name.removesuffix(META).removesuffix(DATA)
    if os.path.basename(stem) in ("", ".", ".."):
        raise ValueError(f"give the recording a file name, not {name!r}")
    return os.path.abspath(stem)


def _full_name(datatype: str) -> str:
    for name in DATATYPES:
        if str(datatype).lower() in (name, name.removesuffix("_le")):
            return name
    raise ValueError(f"datatype must be cf32, ci16, ci8 or cu8, not {datatype!r}")


def _rfc3339(time_s: Fraction) -> str:
    seconds, nanoseconds = divmod(round(time_s * 10**9), 10**9)
    return f"{(datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat()}.{nanoseconds:09d}Z"
