"""A read-only HTTP server for a few small documents."""

from __future__ import annotations

import contextlib
import errno
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from .address import Address
from .link import POLL_S, describe

MAX_CLIENTS = 64

#: For each path, its media type and what makes its bytes.
Pages = Mapping[str, tuple[str, Callable[[], bytes]]]

_REMEDIES = {
    errno.EADDRINUSE: "stop the program that has the port, or choose another; 0 takes any free one",
    errno.EACCES: "choose a port above 1023",
}
_HOST_REMEDY = "host must be an address of this computer, or 0.0.0.0 for all of them"


def cannot_serve(address: Address, error: OSError) -> OSError:
    """A failure to listen, with its remedy."""
    remedy = _REMEDIES.get(error.errno or 0, _HOST_REMEDY)
    return OSError(error.errno, f"cannot serve on {address}: {describe(error)}; {remedy}")


class WebServer(socketserver.ThreadingTCPServer):
    """Serves from its making until `close`, with a thread for each client."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 2 * MAX_CLIENTS

    def __init__(self, address: Address, pages: Pages) -> None:
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self.pages = pages
        self._clients: list[socket.socket] = []
        self._lock = threading.Lock()
        try:
            super().__init__(address, _Request)
        except OSError as error:
            raise cannot_serve(address, error) from None
        self.address = Address(address.host, self.socket.getsockname()[1])
        threading.Thread(target=self.serve_forever, args=[POLL_S], daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        with self._lock:
            for client in self._clients:
                _hang_up(client)

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            self._clients.append(request)
            if len(self._clients) > MAX_CLIENTS:  # the oldest has stalled, so it makes way
                _hang_up(self._clients.pop(0))
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        with self._lock, contextlib.suppress(ValueError):
            self._clients.remove(request)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], OSError):  # a phone out of range is no fault
            super().handle_error(request, client_address)


class _Request(BaseHTTPRequestHandler):
    """Any method but GET and HEAD is refused by the base class."""

    server: WebServer
    timeout = 10

    def do_GET(self) -> None:
        self.wfile.write(self._send_head())

    def do_HEAD(self) -> None:
        self._send_head()

    def _send_head(self) -> bytes:
        pages, path = self.server.pages, self.path.partition("?")[0]
        if path in pages:
            status, media_type, body = HTTPStatus.OK, pages[path][0], pages[path][1]()
        else:
            status = HTTPStatus.OK if path == "/" else HTTPStatus.NOT_FOUND
            media_type, body = "text/plain", "".join(f"{page}\n" for page in pages).encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return body

    def log_message(self, *_: Any) -> None:
        """Maps ask every second, which would fill the console."""


def _hang_up(client: socket.socket) -> None:
    with contextlib.suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
