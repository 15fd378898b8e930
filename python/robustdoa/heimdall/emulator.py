"""Serves an emulated radio on loopback, in real time, in either of Heimdall's protocols."""

from __future__ import annotations

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ..formats import heimdall
from ..formats import heimdall_v1 as v1
from ..simulator import Scene
from ..sockets.link import POLL_S, Link, Stop, describe
from .client import wire_format
from .emulated_control import serve_control_v1, serve_control_v2
from .emulated_radio import RadioV1, RadioV2, Timing, Transmission

HOST = "127.0.0.1"

# v1 buffers two frames and v2 what its socket holds. Short frames get this long, at least.
_BACKLOG_S = 0.9
# No radio sends faster than real time. A client that needs most of a core can follow this pace.
_CATCH_UP = 1.5
# What Linux gives a new connection to send from, at Ethernet's MTU.
_ETHERNET_BUFFER_BYTES = 87040


class _Outbox:
    """The frames that wait for one client."""

    def __init__(self) -> None:
        self.overflowed = False
        self._frames: queue.SimpleQueue[Transmission] = queue.SimpleQueue()
        self._offered_s = self._taken_s = 0.0  # each written by one thread alone

    def offer(self, frame: Transmission) -> None:
        if self._frames.qsize() >= 2 and self._offered_s - self._taken_s > _BACKLOG_S:
            self.overflowed = True
        else:
            self._offered_s += frame.duration_s
            self._frames.put(frame)

    def take(self, stop: Stop) -> list[Any]:
        """The next frame's pieces."""
        while True:
            stop.check()
            with contextlib.suppress(queue.Empty):
                frame = self._frames.get(timeout=POLL_S)
                break
        self._taken_s += frame.duration_s
        return frame.pieces


class Emulator:
    """A Heimdall server for the length of a `with` block.

    Args:
        scene: What the antennas receive. Its `full_scale_db` holds at `gain_db`.
        protocol: 1 or 2.
        data_port, control_port: None is the protocol's own, and 0 is any free one. The attributes
            of these names give the ports in use.
        gain_db: The gain at the start.
        ethernet: v2 sends as over Ethernet from a stock system, where a long packet never fits.
        kerberos: v2 behaves as with --kerberos, once it has been calibrated by hand.
    """

    def __init__(
        self,
        scene: Scene,
        protocol: int = 1,
        data_port: int | None = None,
        control_port: int | None = None,
        *,
        gain_db: float = 40.2,
        timing: Timing | None = None,
        seed: int = 0,
        ethernet: bool = False,
        kerberos: bool = False,
    ) -> None:
        wire = wire_format(protocol)
        if not heimdall.is_tunable(scene.frequency_hz):
            raise ValueError(f"the radio tunes from 24e6 to 1766e6 Hz, not {scene.frequency_hz:g}")
        if not 0 <= gain_db <= heimdall.HIGHEST_GAIN_DB:
            raise ValueError(f"the gain is from 0 to {heimdall.HIGHEST_GAIN_DB} dB, not {gain_db}")
        self._is_v1 = wire is v1
        self.radio = (RadioV1 if self._is_v1 else RadioV2)(
            scene, heimdall.nearest_gain_db(gain_db), timing or Timing(), seed
        )
        if isinstance(self.radio, RadioV2):
            self.radio.is_kerberos = kerberos
        elif ethernet or kerberos:
            raise ValueError(
                "only Heimdall v2 has the ethernet and kerberos faults; use protocol 2"
            )
        self._most_sent_bytes = _ETHERNET_BUFFER_BYTES if ethernet else None
        #: Whether a client has killed the v1 server, by hanging up with a request outstanding.
        self.was_killed = False
        self.data_port = wire.DATA_PORT if data_port is None else data_port
        self.control_port = wire.CONTROL_PORT if control_port is None else control_port
        self._outboxes: list[_Outbox] = []
        self._stop = Stop()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Emulator:
        with contextlib.ExitStack() as listeners:
            data = listeners.enter_context(_listen(self.data_port))
            control = listeners.enter_context(_listen(self.control_port))
            listeners.pop_all()
        self.data_port, self.control_port = data.getsockname()[1], control.getsockname()[1]
        serve_data = self._serve_data_v1 if self._is_v1 else self._serve_data_v2
        serve_control = serve_control_v1 if self._is_v1 else serve_control_v2
        self._stop, self.was_killed = Stop(), False
        self._threads = [
            _spawn(self._broadcast),
            _spawn(self._accept, data, serve_data),
            _spawn(self._accept, control, lambda link: serve_control(link, self.radio)),
        ]
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.request()
        for thread in self._threads:
            thread.join()

    def wait(self, timeout_s: float | None = None) -> None:
        """Lets it serve for that long, or until it is killed."""
        self._threads[0].join(timeout_s)

    def _broadcast(self) -> None:
        due = sent = time.monotonic()
        for frame in self.radio.transmissions():
            # After a hold-up, as while a tape is first simulated, it catches up; or not at all.
            due = max(due + frame.duration_s, time.monotonic() - 5)
            release = max(due, sent + frame.duration_s / _CATCH_UP)
            while (left_s := release - time.monotonic()) > 0 and not self._stop.requested():
                time.sleep(min(left_s, POLL_S))
            if self._stop.requested():
                return
            sent = time.monotonic()
            for outbox in self._outboxes[:]:
                outbox.offer(frame)

    def _accept(self, listener: socket.socket, serve: Callable[[Link], None]) -> None:
        with listener:
            while not self._stop.requested():
                with contextlib.suppress(TimeoutError, ConnectionError):
                    session = _spawn(self._session, listener.accept()[0], serve)
                    if self._is_v1:  # one client at a time; the next waits in silence
                        session.join()

    def _session(self, connection: socket.socket, serve: Callable[[Link], None]) -> None:
        with contextlib.suppress(OSError), Link(connection, lambda _: self._stop.check()) as link:
            serve(link)

    def _serve_data_v1(self, link: Link) -> None:
        """Frames that a slow client has no room for are dropped, and their numbers skipped."""
        if _next_request(link) != v1.FIRST_REQUEST:
            return
        with self._subscription() as outbox:
            self._send_v1(link, outbox.take(self._stop))
            while _next_request(link) == v1.NEXT_REQUEST:
                self._send_v1(link, outbox.take(self._stop))

    def _send_v1(self, link: Link, pieces: list[Any]) -> None:
        """The real server does not handle SIGPIPE."""
        try:
            for piece in pieces:
                link.send(piece)
        except BrokenPipeError:
            self.was_killed = True
            self._stop.request()
            raise

    def _serve_data_v2(self, link: Link) -> None:
        """A client is dropped if it is slow, or if a packet does not fit in one send."""
        with self._subscription() as outbox:
            while not outbox.overflowed:
                (packet,) = outbox.take(self._stop)
                link.send(part := packet[: self._most_sent_bytes])
                if len(part) < len(packet):
                    return

    @contextlib.contextmanager
    def _subscription(self) -> Iterator[_Outbox]:
        self._outboxes.append(outbox := _Outbox())
        try:
            yield outbox
        finally:
            self._outboxes.remove(outbox)


def _next_request(link: Link) -> bytes:
    """One read, as the firmware makes it: a request that is split or merged is no request."""
    while not (request := link.poll(1024)):
        pass
    return request


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise ValueError(f"a port is from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise OSError(
            f"cannot listen on {HOST}:{port}: {describe(error).partition(' (')[0]}; stop the "
            "Heimdall or emulator that is there, or choose another port"
        ) from None
    listener.settimeout(POLL_S)
    return listener


def _spawn(job: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=job, args=arguments, daemon=True)
    thread.start()
    return thread
