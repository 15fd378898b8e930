"""The Bearing Log block."""

from __future__ import annotations

import math
import os
import time
from typing import Any

from .. import messages
from ..arguments import FileName, finite_number
from ..formats.log_writer import LogWriter
from ..message_fields import require_doa
from ._message_block import MessageBlock

_SPECTRUM_KEYS = ("grid_deg", "spectrum_db")


class bearing_log(MessageBlock):
    """Appends each message from the port "doa" to a file, with the time of its arrival.

    Args:
        path: CSV if it ends in .csv, otherwise JSON Lines. An earlier log is continued, and any
            other file is refused.
        interval_s: The least time between records, unless the status or the number of sources
            changes.
        spectrum: Whether to keep each window's spectrum, in JSON Lines.
    """

    def __init__(self, path: FileName, *, interval_s: float = 0.0, spectrum: bool = False) -> None:
        if finite_number("interval_s", interval_s) < 0:
            raise ValueError(f"interval_s must be 0 or more, not {interval_s}")
        if spectrum and os.fspath(path).lower().endswith(".csv"):
            raise ValueError("a CSV log has no room for spectra; name a .jsonl file")
        self._writer = LogWriter(path)
        self._interval_s = interval_s
        self._left_out = () if spectrum else _SPECTRUM_KEYS
        self._written_s = -math.inf
        self._written_state: object = None
        super().__init__("bearing_log")
        self.listen("doa", self._take_doa)

    def _take_doa(self, message: Any) -> None:
        fields, now_s = messages.to_dict(message), time.monotonic()
        require_doa(fields)
        state = fields.get("status"), len(fields.get("azimuths_deg", ()))
        if state == self._written_state and now_s - self._written_s < self._interval_s:
            return
        kept = {key: value for key, value in fields.items() if key not in self._left_out}
        try:
            self._writer.write(kept | {"logged_time": round(time.time(), 6)})
        except (OSError, ValueError) as error:
            self.warn(f"lost a record for {self._writer.path}", error)
        else:
            self._written_s, self._written_state = now_s, state
        if self._writer.csv_version == 1 and "elevations_deg" in fields:
            self.warn(f"{self._writer.path} has no columns for elevation", "name a new file")
