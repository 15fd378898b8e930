"""What goes down the page's WebSockets."""

from __future__ import annotations

import asyncio
import contextlib
import json
import math
import struct
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from aiohttp import web

from ..array import Samples
from .sound import MODES, Demodulator
from .view import View

#: A client that is so many messages behind, some five seconds' worth, is dropped.
MOST_WAITING = 64
_ROWS_SHOWN, _PIECES_KEPT = 160, 256
# A binary message opens with its kind, and the number of columns or of samples a second.
_HEAD, _ROWS, _SOUND = struct.Struct("<II"), 1, 2


def to_json(value: Any) -> str:
    """NaN and the infinities, which JSON lacks, become null."""

    def finite(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: finite(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [finite(each) for each in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), default=str, separators=(",", ":"))


class Client:
    """Has a queue of its own, so that nothing waits for it."""

    def __init__(self, request: web.Request) -> None:
        self.request = request
        self.mode = "off"
        self.rows_sent = 0
        self.map_sent: bytes | None = None
        self._waiting: asyncio.Queue[str | bytes] = asyncio.Queue(MOST_WAITING)

    def offer(self, message: str | bytes) -> None:
        if self._waiting.full():
            self.drop()
        else:
            self._waiting.put_nowait(message)

    def drop(self) -> None:
        if self.request.transport:
            self.request.transport.abort()

    async def deliver(self, socket: web.WebSocketResponse) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                message = await self._waiting.get()
                if isinstance(message, str):
                    await socket.send_str(message)
                else:
                    await socket.send_bytes(message)


class Feed:
    def __init__(self) -> None:
        self.clients: list[Client] = []
        self.sound_rate_hz: float | None = None
        self._pieces: deque[Samples] = deque(maxlen=_PIECES_KEPT)
        self._demodulators: dict[tuple[str, float], Demodulator] = {}

    def hear(self, samples: Samples) -> None:
        """From any thread."""
        if len(samples) and self._demodulators:
            self._pieces.append(samples.copy())

    def send_pictures(self, view: View) -> None:
        """To each client, the waterfall's rows and the map that it lacks."""
        _, document = view.hunt() or (0, b'{"type":"FeatureCollection","features":[]}')
        for client in self.clients:
            client.rows_sent, rows = view.band.rows_since(client.rows_sent, _ROWS_SHOWN)
            if len(rows):
                client.offer(_HEAD.pack(_ROWS, rows.shape[1]) + rows.tobytes())
            if document != client.map_sent:
                client.map_sent = document
                client.offer(document.decode(errors="replace"))

    def send_sound(self) -> None:
        rate_hz, modes = self.sound_rate_hz, {client.mode for client in self.clients}
        wanted = [(mode, rate_hz) for mode in MODES if mode in modes and rate_hz]
        self._demodulators = {
            key: self._demodulators.get(key) or Demodulator(*key) for key in wanted
        }
        if pieces := [self._pieces.popleft() for _ in range(len(self._pieces))]:
            for (mode, _), demodulate in self._demodulators.items():
                sound = demodulate(np.concatenate(pieces)).tobytes()
                for client in self.clients:
                    if client.mode == mode:
                        client.offer(_HEAD.pack(_SOUND, round(demodulate.rate_hz)) + sound)
