"""Appends to a bearing log, a whole record at a time."""

from __future__ import annotations

import codecs
import fcntl
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..arguments import FileName
from . import log_records

_TAIL_BYTES = 1 << 12


class LogWriter:
    """CSV if the name ends in .csv, otherwise JSON Lines. The file is created at once.

    It is opened anew for each record, so it may be moved away or shared with another writer.
    A CSV file of an earlier version is continued in that version, which `csv_version` tells.
    """

    def __init__(self, path: FileName) -> None:
        if not os.fspath(path).strip():
            raise ValueError("give the log a file name that ends in .jsonl or .csv")
        self.path = Path(path).expanduser().resolve()
        self.is_csv = Path(path).suffix.lower() == ".csv"
        if not self.path.parent.is_dir():
            raise ValueError(f"cannot write {path}: create the directory {self.path.parent} first")
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{path} is not a regular file; name a file for the log")
        self.csv_version = log_records.CSV_VERSION
        self._append(None)

    def write(self, fields: Mapping[str, Any]) -> None:
        """Takes the fields of `messages.to_dict`. After an OSError, the file is as it was."""
        self._append(fields)

    def _encode(self, fields: Mapping[str, Any]) -> bytes:
        if self.is_csv:
            return log_records.to_csv_rows(fields, self.csv_version)
        return log_records.to_json_line(fields)

    def _append(self, fields: Mapping[str, Any] | None) -> None:
        with self.path.open("a+b", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            size = file.seek(0, os.SEEK_END)
            rest = self._lead_in(file.fileno(), size)
            rest += b"" if fields is None else self._encode(fields)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:  # a full disk, say
                file.truncate(size)
                raise

    def _lead_in(self, file: int, size: int) -> bytes:
        """What must come before a record: a new file's header, or the end of a torn line."""
        if not size:
            self.csv_version = log_records.CSV_VERSION
            return log_records.CSV_HEADER if self.is_csv else b""
        self._require_own(os.pread(file, 2 * len(log_records.CSV_HEADER), 0))
        torn = os.pread(file, _TAIL_BYTES, max(size - _TAIL_BYTES, 0)).rpartition(b"\n")[2]
        if self.is_csv and torn.count(b'"') % 2:  # an open quote would swallow the rows to come
            return b'"\n'
        return b"\n" if torn else b""

    def _require_own(self, head: bytes) -> None:
        first_line = head.removeprefix(codecs.BOM_UTF8).partition(b"\n")[0].rstrip(b"\r")
        versions = {header: version for version, header in log_records.CSV_HEADERS.items()}
        if self.is_csv and first_line + b"\n" in versions:
            self.csv_version = versions[first_line + b"\n"]
        elif self.is_csv or not first_line.startswith(log_records.JSON_OPENING):
            raise ValueError(
                f"{self.path} exists and is not a bearing log in "
                f"{'CSV' if self.is_csv else 'JSON Lines'} as this block writes it; move it or "
                "name another"
            )
