"""The Bearing Server block."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..clocks import steady_time_s
from ..formats import kraken_maps
from ..maps.latest_bearing import KEYS_READ, Board
from ..sockets.address import listening_address
from ..sockets.web_server import Pages, WebServer
from ..station import Station
from ._message_block import FieldReader, MessageBlock, read_navigation

_read_doa = FieldReader(KEYS_READ)
#: By TCP port, the servers that outlast their input.
_lingering: weakref.WeakValueDictionary[int, bearing_server] = weakref.WeakValueDictionary()


class bearing_server(MessageBlock):
    """Serves each frequency's latest bearing from the port "doa" over HTTP, as a KrakenSDR does.

    /DOA_value.html is for Kraken's Android app, /doa.xml for DF Aggregator, and /doa.json for
    anything else. The port "heading" takes what the Bearing Tracker's does. Raises OSError if
    the TCP port is taken. That port is given up when the flowgraph is stopped. If the samples run
    out instead, the last bearing can still be read, until `close` or another server takes the port.

    Args:
        port: The TCP port; 0 takes any free one, which the attribute `port` then gives.
        station_id: The station's name; "" leaves it to the messages, or is "NOCALL".
        latitude_deg, longitude_deg: Where the array stands, until a message says otherwise.
        heading_deg: The true bearing of the array's forward axis, until a message gives another.
            With None, no bearing is served until then.
        host: The address to listen on; "0.0.0.0" lets other devices in.
        heading_timeout_s: The age at which a message's heading is stale; None is never.
        max_age_s, hold_s: As for `maps.latest_bearing.Board`.
    """

    def __init__(
        self,
        port: int = 8081,
        station_id: str = "",
        latitude_deg: float = 0,
        longitude_deg: float = 0,
        heading_deg: float | None = 0,
        *,
        host: str = "127.0.0.1",
        heading_timeout_s: float | None = 3.0,
        max_age_s: float = 5.0,
        hold_s: float = 0.0,
    ) -> None:
        self._address = listening_address(host, port)
        station = Station(station_id, latitude_deg, longitude_deg, heading_deg, heading_timeout_s)
        self._board = Board(station, max_age_s, hold_s)
        self._lock = threading.Lock()
        super().__init__("bearing_server")
        self.listen("heading", self._take_heading)
        self.listen("doa", self._take_doa, sheds=True)
        self._open()  # here, since an error in start() would not reach the user's program

    @property
    def port(self) -> int:
        return self._address.port

    def set_position(self, latitude_deg: float, longitude_deg: float) -> None:
        with self._lock:
            self._board.station.set_position(latitude_deg, longitude_deg)

    def set_heading_deg(self, heading_deg: float | None) -> None:
        with self._lock:
            self._board.station.set_heading_deg(heading_deg)

    def start(self) -> bool:
        try:
            if _lingering.get(self.port) is self:
                del _lingering[self.port]
            if not self._close.alive:
                self._open()
            gr.logger(self.alias()).info(f"serving http://{self._address}/")
        except OSError as error:
            self.warn("not serving", error)
        return True

    def stop(self) -> bool:
        # GNU Radio also stops a block whose input has ended, before any map has had time to ask.
        if self.finished():
            _lingering[self.port] = self
        else:
            self.close()
        return True

    def close(self) -> None:
        """Gives up the TCP port, until the flowgraph is next started."""
        self._close()

    def _open(self) -> None:
        if (earlier := _lingering.pop(self.port, None)) is not None:
            earlier.close()
        server = WebServer(self._address, _pages(self._board, self._lock))
        self._address = server.address
        # The server holds no reference to the block, so one that never ran frees its port too.
        self._close = weakref.finalize(self, server.close)

    def _take_heading(self, message: Any) -> None:
        fields = read_navigation(message)
        with self._lock:
            self._board.station.report(fields, steady_time_s())

    def _take_doa(self, message: Any) -> None:
        fields = _read_doa(message)
        with self._lock:
            self._board.post(fields, steady_time_s())


def _pages(board: Board, lock: threading.Lock) -> Pages:
    def page(encode: Callable[..., bytes]) -> Callable[[], bytes]:
        def make() -> bytes:
            with lock:
                bulletins = board.bulletins(steady_time_s())
            return encode(*bulletins)

        return make

    documents = kraken_maps.DOCUMENTS.items()
    return {path: (media_type, page(encode)) for path, (media_type, encode) in documents}
