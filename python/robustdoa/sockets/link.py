"""A TCP connection whose every wait can be cut short."""

from __future__ import annotations

import contextlib
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from .address import Address

POLL_S = 0.1
RETRY_S = 0.5
#: How long an answer is still awaited after a stop. Hanging up sooner can kill a frail server.
FAREWELL_S = 1.0

_CONNECT_S = 3.0
_RECEIVE_BUFFER_BYTES = 1 << 22
# A server that has lost power sends nothing to say so.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


class Stop:
    """Tells threads to end, and how long ago that was."""

    def __init__(self) -> None:
        self._time: float | None = None
        self._event = threading.Event()

    def request(self) -> None:
        self._time = self._time or time.monotonic()
        self._event.set()

    def sleep(self, seconds: float) -> None:
        """Ends early at a stop."""
        self._event.wait(seconds)

    def requested(self, ago_s: float = 0) -> bool:
        return self._time is not None and time.monotonic() - self._time >= ago_s

    def check(self, grace_s: float = 0) -> None:
        if self.requested(grace_s):
            raise InterruptedError("stopped")


class Link:
    """`waiting` is called with the seconds of silence so far; it may raise to give up."""

    def __init__(self, connection: socket.socket, waiting: Callable[[float], None]) -> None:
        connection.settimeout(POLL_S)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket, self._waiting = connection, waiting
        self._heard = time.monotonic()

    @classmethod
    def connect(cls, address: Address, waiting: Callable[[float], None]) -> Link:
        connection = socket.create_connection(address, _CONNECT_S)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        _enlarge_receive_buffer(connection)
        return cls(connection, waiting)

    def send(self, data: Any) -> None:
        rest, started = memoryview(data), time.monotonic()
        while rest:
            try:
                rest = rest[self._socket.send(rest) :]
            except TimeoutError as error:
                self._timed_out(error, started)

    def fill(self, buffer: Any) -> None:
        rest = memoryview(buffer)
        while rest:
            rest = rest[self._receive_into(rest) :]

    def read(self, count: int) -> bytes:
        buffer = bytearray(count)
        self.fill(buffer)
        return bytes(buffer)

    def poll(self, most: int) -> bytes:
        """What one read gives: nothing, if nothing comes within `POLL_S`."""
        buffer = bytearray(most)
        return bytes(buffer[: self._receive_into(buffer)])

    def await_bytes(self, count: int, most_s: float) -> None:
        """Lets so many gather. Linux makes room for them, or else ends the wait when it is full."""
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, count)
        poller.poll(1000 * most_s)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, 1)

    def _receive_into(self, buffer: Any) -> int:
        try:
            count = self._socket.recv_into(buffer)
        except TimeoutError as error:
            self._timed_out(error, self._heard)
            return 0
        if not count:
            raise ConnectionError("the other end closed it")
        self._heard = time.monotonic()
        self._waiting(0)
        return count

    def _timed_out(self, error: TimeoutError, since: float) -> None:
        if error.errno:  # the kernel's verdict on the connection, not the end of one poll
            raise error
        self._waiting(time.monotonic() - since)

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


def describe(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _enlarge_receive_buffer(connection: socket.socket) -> None:
    """Only where the system grants it, since asking also stops the buffer growing by itself."""
    option = socket.SOL_SOCKET, socket.SO_RCVBUF
    with contextlib.suppress(OSError), socket.socket(connection.family) as trial:
        trial.setsockopt(*option, _RECEIVE_BUFFER_BYTES)
        if trial.getsockopt(*option) >= _RECEIVE_BUFFER_BYTES:
            connection.setsockopt(*option, _RECEIVE_BUFFER_BYTES)
