"""What the blocks that give positions share."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pmt

from .. import messages
from ..arguments import FileName
from ..formats import geojson
from ..formats.atomic import write_atomically
from ._message_block import MessageBlock

_FIX, _GEOJSON = pmt.intern("fix"), pmt.intern("geojson")


class MapBlock(MessageBlock):
    """A block with the ports "fix" and "geojson", perhaps a file, and a thread that feeds them."""

    def __init__(self, name: str, path: FileName | None, format_name: str) -> None:
        self._path = Path(path).expanduser().resolve() if path else None
        if self._path:
            geojson.require_replaceable(self._path, format_name)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        super().__init__(name)
        self.message_port_register_out(_FIX)
        self.message_port_register_out(_GEOJSON)

    def start(self) -> bool:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, name=self.name(), daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def send_fix(self, fields: Mapping[str, Any]) -> None:
        self.message_port_pub(_FIX, messages.to_pmt(fields))

    def send_map(self, fields: Mapping[str, Any], document: bytes) -> None:
        # Not a symbol: GNU Radio keeps every symbol until the process ends.
        payload = pmt.init_u8vector(len(document), list(document))
        self.message_port_pub(_GEOJSON, pmt.cons(messages.to_pmt(fields), payload))

    def save(self, document: bytes) -> None:
        try:
            if self._path:
                write_atomically(self._path, document)
        except OSError as error:
            self.warn(f"could not write {self._path}", error)

    def _run(self) -> None:
        """The thread's work, until `_stopping` is set."""
        raise NotImplementedError
