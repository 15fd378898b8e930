"""The Web Display's server."""

from __future__ import annotations

import asyncio
import functools
import json
import socket
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ..clocks import steady_time_s
from ..formats import kraken_maps
from ..installation.layout import LEAFLET
from ..sockets.address import Address, listening_address, reachable_at
from ..sockets.web_server import cannot_serve
from .feed import Client, Feed, to_json
from .guard import Allowance, Guard
from .sound import MODES
from .view import View

MAX_PAGES, MAX_CONNECTIONS, MAX_BODY_BYTES = 8, 64, 8192
#: Each second, and at once. A page loads in a dozen requests, and a finger is slower than this.
REQUEST_RATE, COMMAND_RATE = (50, 200), (5, 20)

#: Takes a request's JSON object, and raises ValueError, TypeError or OSError to refuse it.
Command = Callable[[dict[str, Any]], None]
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_TICK_S, _HEARTBEAT_S, _MOST_PEERS = 0.2, 10.0, 256
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: https://tile.openstreetmap.org; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",  # the link holds the token
    "X-Content-Type-Options": "nosniff",
}


class Site:
    """Serves on a thread of its own from its making until `close`; it may outlast flowgraphs.

    The arguments are the Web Display's. Raises OSError if the port is taken.

    Attributes:
        commands: What `POST /api/NAME` does. They run one at a time, off the server's thread.
        describe: Gives what the state holds under "station".
    """

    def __init__(
        self, host: str, port: int, token: str | None = None, open_maps: bool = False
    ) -> None:
        address = listening_address(host, port)
        self._guard = Guard(address.host, token, kraken_maps.DOCUMENTS if open_maps else ())
        self.commands: dict[str, Command] = {}
        self.describe: Callable[[], dict[str, Any] | None] = lambda: None
        self.feed = Feed()
        self._view, self._lock = View(), threading.Lock()
        self._requests = functools.lru_cache(_MOST_PEERS)(lambda _: Allowance(*REQUEST_RATE))
        self._commanding, self._worker = Allowance(*COMMAND_RATE), ThreadPoolExecutor(1)
        self._files = {f"/{path.name}": path for path in Path(__file__).with_name("page").iterdir()}
        self._files |= {f"/{name}": LEAFLET / name for name in ("leaflet.js", "leaflet.css")}
        self._files["/"] = self._files.pop("/index.html")
        try:
            family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
            listener = socket.create_server(address, family=family)
        except OSError as error:
            raise cannot_serve(address, error) from None
        self.address = Address(address.host, listener.getsockname()[1])
        self._cookie = f"robustdoa-{self.address.port}"
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=asyncio.run, args=[self._serve(listener)], name="web_display", daemon=True
        )
        self._thread.start()

    @property
    def token(self) -> str | None:
        return self._guard.token

    @property
    def urls(self) -> list[str]:
        """The link to open, from each network that is served."""
        query = f"?token={self.token}" if self.token else ""
        return [f"http://{address}/{query}" for address in reachable_at(self.address)]

    @contextmanager
    def view(self) -> Iterator[View]:
        with self._lock:
            yield self._view

    def clear(self) -> None:
        """Forgets what a flowgraph has sent. The next is to follow the same channel."""
        with self._lock:
            self._view = View(self._view.band.selection)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._worker.shutdown(cancel_futures=True)

    async def _serve(self, listener: socket.socket) -> None:
        @web.middleware
        async def guarded(request: web.Request, handler: _Handler) -> web.StreamResponse:
            refusal = self._refusal(request)
            return await handler(request) if refusal is None else refusal

        app = web.Application(middlewares=[guarded], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.add_routes(web.get(path, self._file) for path in self._files)
        app.add_routes(web.get(path, self._document) for path in kraken_maps.DOCUMENTS)
        app.router.add_get("/api/state", self._get_state)
        app.router.add_get("/api/signals", self._get_signals)
        app.router.add_get("/api/hunt", self._get_hunt)
        app.router.add_post("/api/{name}", self._command)
        app.router.add_get("/ws", self._socket)
        runner = web.AppRunner(app, access_log=None)
        await runner.setup()
        server: Any = runner.server

        def connect() -> Any:
            pages = [client.request.protocol for client in self.feed.clients]
            others = [one for one in server.connections if one.transport and one not in pages]
            for stalled in others[: 1 - MAX_CONNECTIONS]:  # the oldest make way
                stalled.transport.abort()
            return server()

        accepting = await asyncio.get_running_loop().create_server(connect, sock=listener)
        while not self._closing.is_set():
            # As a callback, so that a fault in it is logged and does not end the server.
            asyncio.get_running_loop().call_soon(self._tick)
            await asyncio.sleep(_TICK_S)
        accepting.close()
        for connection in server.connections:
            if connection.transport:
                connection.transport.abort()
        await runner.cleanup()

    def _tick(self) -> None:
        self.feed.send_sound()
        if self.feed.clients:
            state = self._state()
            for client in self.feed.clients:
                client.offer(state)
            with self.view() as view:
                self.feed.send_pictures(view)

    def _state(self) -> str:
        with self.view() as view:
            state = view.state(steady_time_s())
        state |= {"sound": self.feed.sound_rate_hz is not None, "commands": sorted(self.commands)}
        return to_json({"type": "state", **state, "station": self.describe()})

    def _refusal(self, request: web.Request) -> web.Response | None:
        tokens = [
            request.query.get("token", ""),
            request.cookies.get(self._cookie, ""),
            request.headers.get("Authorization", "").removeprefix("Bearer "),
        ]
        refusal = self._guard.refusal(request.path, request.headers, tokens)
        # Refusals are counted apart, lest another site's page use up the user's own allowance.
        if not self._requests((request.remote, not refusal)).spend(time.monotonic()):
            return _error(HTTPStatus.TOO_MANY_REQUESTS, "too many requests; slow down")
        return _error(*refusal) if refusal else None

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files[request.path]
        if not path.is_file():
            return _error(HTTPStatus.NOT_FOUND, "not installed; run robustdoa doctor")
        media_type = _MEDIA_TYPES[path.suffix]
        response = web.Response(body=path.read_bytes(), content_type=media_type, charset="utf-8")
        if self.token:  # the page's other requests carry it in this way
            response.set_cookie(self._cookie, self.token, httponly=True, samesite="Strict")
        return response

    async def _document(self, request: web.Request) -> web.Response:
        media_type, encode = kraken_maps.DOCUMENTS[request.path]
        with self.view() as view:
            bulletins = view.board.bulletins(steady_time_s())
        return web.Response(body=encode(*bulletins), content_type=media_type, charset="utf-8")

    async def _get_state(self, _: web.Request) -> web.Response:
        return web.json_response(text=self._state())

    async def _get_signals(self, _: web.Request) -> web.Response:
        with self.view() as view:
            return web.json_response(text=to_json({"signals": view.signals(steady_time_s())}))

    async def _get_hunt(self, _: web.Request) -> web.Response:
        with self.view() as view:
            hunt = view.hunt()
        if not hunt:
            return _error(HTTPStatus.NOT_FOUND, "there is no map yet; follow a signal")
        return web.Response(body=hunt[1], content_type="application/geo+json")

    async def _command(self, request: web.Request) -> web.Response:
        if not (command := self.commands.get(request.match_info["name"])):
            return _error(HTTPStatus.NOT_FOUND, "this flowgraph cannot do that now")
        if request.content_type != "application/json":  # which no other site's form can send
            return _error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send application/json")
        if not self._commanding.spend(time.monotonic()):
            return _error(HTTPStatus.TOO_MANY_REQUESTS, "too many commands; slow down")
        try:
            if not isinstance(fields := json.loads(await request.read()), dict):
                raise ValueError("send a JSON object")
            await asyncio.get_running_loop().run_in_executor(self._worker, command, fields)
        except (ValueError, TypeError, OverflowError, RecursionError) as error:
            return _error(HTTPStatus.BAD_REQUEST, str(error))
        except OSError as error:
            return _error(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))
        return web.json_response({"ok": True})

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        if len(self.feed.clients) >= MAX_PAGES:
            return _error(HTTPStatus.SERVICE_UNAVAILABLE, f"{MAX_PAGES} pages are open; close one")
        connection = web.WebSocketResponse(heartbeat=_HEARTBEAT_S, max_msg_size=64, compress=False)
        await connection.prepare(request)
        client, allowance = Client(request), Allowance(*COMMAND_RATE)
        self.feed.clients.append(client)
        delivery = asyncio.create_task(client.deliver(connection))
        try:
            async for message in connection:
                is_mode = message.type == WSMsgType.TEXT and message.data in (*MODES, "off")
                if not (is_mode and allowance.spend(time.monotonic())):
                    break
                client.mode = message.data
        finally:
            self.feed.clients.remove(client)
            delivery.cancel()
        return connection


def _error(status: HTTPStatus, reason: str) -> web.Response:
    return web.json_response({"error": reason}, status=status)
