"""Reads frames from the data port, and reconnects for as long as it takes."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from functools import lru_cache

from ..formats import heimdall_v1 as v1
from ..formats import heimdall_v2 as v2
from ..formats.heimdall import MAGIC, ProtocolError, require_magic
from ..sockets.address import Address
from ..sockets.link import FAREWELL_S, RETRY_S, Link, Stop, describe
from .frames import FrameQueue, Header
from .gate import Gate
from .status import Status

# Seconds of silence, beyond the length of a frame, before a warning and before hanging up.
_SILENT_S, _ABANDON_S = 3.0, 10.0
_LONGEST_FRAME_S = 120.0
# A send buffer that is too small for a packet overflows before it has had time to grow.
_FIRST_PACKETS = 8
_SCRATCH_BYTES = 1 << 18
# Waking for a v2 packet costs more than reading it, so they gather: four last 27 ms.
_GATHERED_PACKETS, _GATHER_S = 4, 0.04

# v2 sends 146 headers a second, and nearly always the same one.
_unpack_v2 = lru_cache(maxsize=1)(v2.Header.unpack)


class DataPort(ABC):
    _WHY_REFUSED: str
    _WHY_SILENT: str
    #: How long after a stop a frame is still read, unless the server falls silent.
    _GRACE_S: float

    def __init__(
        self, address: Address, gate: Gate, queue: FrameQueue, status: Status, stop: Stop
    ) -> None:
        self._address, self._gate, self._queue = address, gate, queue
        self._status, self._stop = status, stop
        self._frame_s = 0.0
        self._frames_begun = 0  # on this connection
        self._scratch = memoryview(bytearray(_SCRATCH_BYTES))

    def run(self) -> None:
        refusals = 0
        while not self._stop.requested():
            try:
                link = Link.connect(self._address, self._waiting)
            except OSError as error:
                refusals += 1
                # v1 stops listening for a moment after every session.
                if refusals > 1 or not isinstance(error, ConnectionRefusedError):
                    cause = f"cannot be reached ({describe(error)}). {self._WHY_REFUSED}"
                    self._complain("refused", cause)
            else:
                refusals = 0
                self._read_until_broken(link)
            self._gate.interrupt()
            self._stop.sleep(RETRY_S)

    @abstractmethod
    def _read_frames(self, link: Link) -> None:
        """Returns at a stop, or raises."""

    def _read_until_broken(self, link: Link) -> None:
        self._frames_begun = 0
        try:
            with link:
                self._read_frames(link)
        except ProtocolError as error:
            self._misunderstood(error)
        except OSError as error:
            self._broke(error)

    def _read_payload(self, link: Link, header: Header) -> None:
        self._frames_begun += 1
        if header.samples and not header.noise_source:
            self._frame_s = min(self._gate.frame_s(header), _LONGEST_FRAME_S)
        payload = self._queue.empty_payload(header) if self._gate.may_pass(header) else None
        if payload is None:
            for done in range(0, header.payload_bytes, _SCRATCH_BYTES):
                link.fill(self._scratch[: header.payload_bytes - done])
        else:
            link.fill(payload.reshape(-1))
        if not self._stop.requested():
            self._gate.take(header, payload)

    def _broke(self, error: OSError) -> None:
        self._complain(
            "disconnected",
            f"lost the connection ({describe(error)}); reconnecting. Heimdall may have "
            "stopped or dropped a slow client, or the port or the protocol may be wrong",
        )

    def _waiting(self, silent_s: float) -> None:
        self._stop.check(self._GRACE_S if self._frames_begun else min(self._GRACE_S, FAREWELL_S))
        if silent_s > _SILENT_S + self._frame_s:
            self._complain("silent", f"is connected but silent. {self._WHY_SILENT}")
        if silent_s > _ABANDON_S + 2 * self._frame_s:
            raise ConnectionAbortedError("it fell silent")

    def _misunderstood(self, error: ProtocolError) -> None:
        self._complain("wrong_protocol", f"cannot be read: {error}. Check the port and protocol")

    def _complain(self, state: str, cause: str) -> None:
        if not self._stop.requested():
            self._status.trouble(state, cause)


class DataPortV1(DataPort):
    _WHY_REFUSED = (
        "Is Heimdall running there? A stock v1 install serves nothing until "
        "daq_chain_config.ini has out_data_iface_type = eth"
    )
    _WHY_SILENT = (
        "Heimdall v1 serves one client at a time, so another may hold it; or it has stalled, or "
        "lacks out_data_iface_type = eth"
    )
    # Hanging up with a request outstanding kills the server, by SIGPIPE.
    _GRACE_S = _LONGEST_FRAME_S

    def _read_frames(self, link: Link) -> None:
        """One request at a time, each read to its end: the server takes two at once for a quit."""
        link.send(v1.FIRST_REQUEST)
        try:
            while True:
                magic = link.read(len(MAGIC[1]))
                require_magic(magic, 1)  # a stranger may never send a whole header's worth
                header = v1.Header.unpack(magic + link.read(v1.HEADER_BYTES - len(magic)))
                self._read_payload(link, header)
                if self._stop.requested():
                    return
                link.send(v1.NEXT_REQUEST)
        finally:
            with contextlib.suppress(OSError):
                link.send(v1.QUIT)


class DataPortV2(DataPort):
    _WHY_REFUSED = f"Is Heimdall v2 running there, with its data on this port ({v2.DATA_PORT})?"
    _WHY_SILENT = (
        "Heimdall v2 sends unasked, so it has stalled or lost its radio; or this is Heimdall v1, "
        "which needs protocol 1"
    )
    _GRACE_S = 0.0
    _is_between_packets = True

    def _broke(self, error: OSError) -> None:
        if not 0 < self._frames_begun <= _FIRST_PACKETS or self._is_between_packets:
            super()._broke(error)
            return
        self._complain(
            "short_packets",
            "hangs up in the middle of its first packets, as Heimdall v2 does over Ethernet or "
            "Wi-Fi when its send buffer is too small. On the server, run: sudo sysctl -w "
            'net.ipv4.tcp_wmem="4096 4194304 4194304"',
        )

    def _read_frames(self, link: Link) -> None:
        start = b""
        while True:
            while len(start) < len(MAGIC[2]):
                start += link.poll(v2.PREFIX_BYTES - len(start))
            try:
                require_magic(start, 2)
                start += link.read(v2.PREFIX_BYTES - len(start))
                size = v2.header_bytes(start)
            except ProtocolError as error:
                self._misunderstood(error)
                self._gate.interrupt()
                start = _skip_to_magic(link, start[1:])
                continue
            self._is_between_packets = False
            header = _unpack_v2(start + link.read(size - len(start)))
            self._read_payload(link, header)
            self._is_between_packets, start = True, b""
            if self._frames_begun % _GATHERED_PACKETS == 0:
                link.await_bytes(_GATHERED_PACKETS * (size + header.payload_bytes), _GATHER_S)


def _skip_to_magic(link: Link, seen: bytes) -> bytes:
    """The start of the next packet, and never more of it than its header's fixed part."""
    for _ in range(2**20 // v2.PREFIX_BYTES):
        if (found := seen.find(MAGIC[2])) >= 0:
            return seen[found:]
        seen = seen[1 - len(MAGIC[2]) :]
        seen += link.poll(v2.PREFIX_BYTES - len(seen))
    raise ProtocolError("no packet starts within a megabyte")
