"""The gpsd Source block."""

from __future__ import annotations

import contextlib
import threading
import time

import pmt

from .. import messages
from ..arguments import finite_number
from ..formats import gpsd
from ..sockets.address import remote_address
from ..sockets.link import RETRY_S, Link, Stop, describe
from ._message_block import MessageBlock

_POSITION = pmt.intern("position")
# A receiver reports at least once a second, with a fix or without, once gpsd has found its speed.
_SILENCE_S = 5.0


class gpsd_source(MessageBlock):
    """Sends a dictionary on the port "position" for each fix from gpsd, and reconnects as needed.

    It holds `latitude_deg`, `longitude_deg` and, while moving, `heading_deg`, with their errors
    and their `time`.

    Args:
        host, port: Where gpsd listens.
        min_speed_m_s: The speed from which the course counts as a heading.
        mounting_deg: How far clockwise the array's forward axis is from the vehicle's.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = gpsd.PORT,
        *,
        min_speed_m_s: float = 1.0,
        mounting_deg: float = 0.0,
    ) -> None:
        self._address = remote_address(host, "port", port, gpsd.PORT)
        if finite_number("min_speed_m_s", min_speed_m_s) < 0:
            raise ValueError(f"min_speed_m_s must be 0 or more, not {min_speed_m_s}")
        self._min_speed_m_s = min_speed_m_s
        self._mounting_deg = finite_number("mounting_deg", mounting_deg)
        self._stop = Stop()
        self._thread: threading.Thread | None = None
        super().__init__("gpsd_source")
        self.message_port_register_out(_POSITION)

    def start(self) -> bool:
        self._stop = Stop()
        self._thread = threading.Thread(target=self._follow, name="gpsd_source", daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stop.request()
        if self._thread:
            self._thread.join()
        return True

    def _follow(self) -> None:
        while not self._stop.requested():
            try:
                with (
                    contextlib.suppress(InterruptedError),
                    Link.connect(self._address, lambda _: self._stop.check()) as link,
                ):
                    self._watch(link)
            except OSError as error:
                self.warn(f"no gpsd at {self._address}; still trying", describe(error))
                time.sleep(RETRY_S)

    def _watch(self, link: Link) -> None:
        link.send(gpsd.WATCH)
        unfinished, heard_s = b"", time.monotonic()
        while len(unfinished) <= gpsd.MAX_LINE_BYTES:
            *lines, unfinished = (unfinished + link.poll(4096)).split(b"\n")
            for line in filter(bytes.strip, lines):
                if self._take(line):
                    heard_s = time.monotonic()
            if time.monotonic() - heard_s > _SILENCE_S:
                self.warn(
                    f"gpsd at {self._address} hears no GPS receiver",
                    "plug one in, and name it in gpsd's DEVICES (/etc/default/gpsd); cgps tests it",
                )
        raise ConnectionError("what listens there sends no lines; check the port")

    def _take(self, line: bytes) -> bool:
        """Whether the line shows that a receiver is there."""
        try:
            fields = gpsd.navigation(line, self._min_speed_m_s, self._mounting_deg)
        except ValueError as error:
            self.warn("ignored a report", error)
            return False
        if fields:
            self.message_port_pub(_POSITION, messages.to_pmt(fields))
        elif fields is not None:
            self.warn("no position", "the GPS receiver has no fix")
        return fields is not None
