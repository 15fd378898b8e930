"""The server's guards."""

import asyncio
import socket
from contextlib import ExitStack, closing, suppress

import aiohttp
import pytest
from gnuradio.robustdoa.sockets.address import Address, reachable_at
from gnuradio.robustdoa.web import site as module
from gnuradio.robustdoa.web.guard import Allowance, Guard
from gnuradio.robustdoa.web.site import MAX_BODY_BYTES, MAX_CONNECTIONS, MAX_PAGES, Site
from support.station import PATIENCE_S, ask, eventually

TOKEN = "a-token-for-the-tests"
DOCUMENTS = ["/DOA_value.html", "/doa.xml", "/doa.json"]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture
def site():
    with closing(Site("127.0.0.1", 0)) as served:
        served.obeyed = []
        served.commands["tune"] = served.obeyed.append
        yield served


def open_page(port):
    """A WebSocket that reads its greeting and no more, and the greeting's status."""
    client = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
    headers = "".join(f"{key}: {value}\r\n" for key, value in UPGRADE.items())
    client.sendall(f"GET /ws HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}\r\n".encode())
    return client, int(client.recv(12, socket.MSG_WAITALL)[9:])


def test_any_address_but_loopback_gets_a_random_token():
    assert Guard("127.0.0.1", None).token is Guard("::1", None).token is None
    guard = Guard("0.0.0.0", None)
    assert guard.token != Guard("0.0.0.0", None).token
    assert guard.refusal("/", {"Host": "192.0.2.1:80"}, [""]).status == 401
    assert guard.refusal("/", {"Host": "192.0.2.1:80"}, [guard.token]) is None
    assert guard.refusal("/", {"Host": "other.example"}, [guard.token]).status == 403
    with pytest.raises(ValueError, match="16 to 128"):
        Guard("0.0.0.0", "short")


@pytest.mark.parametrize("open_maps", [False, True])
def test_every_request_needs_the_token_but_for_opened_maps(open_maps):
    with closing(Site("127.0.0.1", 0, TOKEN, open_maps)) as site:
        port = site.address.port
        assert site.urls == [f"http://127.0.0.1:{port}/?token={TOKEN}"]
        for path in ["/", "/main.js", "/leaflet.js", "/api/signals", "/api/state", *DOCUMENTS]:
            expected = 200 if open_maps and path in DOCUMENTS else 401
            assert ask(port, path)[0] == ask(port, f"{path}?token=%C3%A9")[0] == expected
            assert ask(port, f"{path}?token={TOKEN}")[0] == 200
        assert ask(port, "/api/tune", {})[0] == ask(port, "/ws", **UPGRADE)[0] == 401
        assert ask(port, "/", Authorization=f"Bearer {TOKEN}")[0] == 200

        async def browse():
            async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
                await (await session.get(site.urls[0])).read()
                async with session.ws_connect(f"http://127.0.0.1:{port}/ws") as connection:
                    return await connection.receive_json()

        assert asyncio.run(browse())["type"] == "state"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_another_sites_page_can_neither_read_nor_retune(site, headers):
    port = site.address.port
    for path in ["/api/signals", *DOCUMENTS]:
        assert ask(port, path, **headers)[0] == 403
    assert ask(port, "/ws", **UPGRADE, **headers)[0] == 403
    assert ask(port, "/api/tune", {"gain_db": 0}, **headers)[0] == 403
    assert ask(port, "/api/tune", {"gain_db": 1}, Origin=f"http://127.0.0.1:{port}")[0] == 200
    assert site.obeyed == [{"gain_db": 1}]


def test_only_the_pages_own_files_are_served(site):
    for path in ["/../site.py", "/%2e%2e/site.py", "/site.py", "/page/main.js"]:
        assert ask(site.address.port, path)[0] == 404


def test_a_command_must_be_a_small_json_object(site):
    port = site.address.port
    assert ask(port, "/api/tune", b"{}", Content_Type="text/plain")[0] == 415
    assert ask(port, "/api/tune", {"name": "x" * MAX_BODY_BYTES})[0] == 413
    for body in (b"[]", b"{", b"\xff", b"[" * 8000):
        assert ask(port, "/api/tune", body)[0] == 400
    assert ask(port, "/api/other", {})[0] == 404
    assert site.obeyed == []


def test_an_allowance_refills_up_to_its_burst():
    allowance = Allowance(2, 3)
    assert [allowance.spend(100) for _ in range(4)] == [True, True, True, False]
    assert [allowance.spend(100.5) for _ in range(2)] == [True, False]


@pytest.mark.parametrize(("limit", "body"), [("COMMAND_RATE", {}), ("REQUEST_RATE", None)])
def test_rates_are_limited(limit, body, monkeypatch):
    monkeypatch.setattr(module, limit, (0, 2))
    with closing(Site("127.0.0.1", 0)) as site:
        site.commands["state"] = lambda _: None
        assert [ask(site.address.port, "/api/state", body)[0] for _ in range(3)] == [200, 200, 429]


def test_pages_are_limited_and_a_closed_one_makes_room(site, monkeypatch):
    monkeypatch.setattr(module, "_HEARTBEAT_S", None)
    with ExitStack() as stack:
        pages = [open_page(site.address.port) for _ in range(MAX_PAGES + 1)]
        for client, _ in pages:
            stack.enter_context(client)
        assert [status for _, status in pages] == [101] * MAX_PAGES + [503]
        pages[0][0].close()
        eventually(lambda: len(site.feed.clients) == MAX_PAGES - 1)


def test_idle_connections_make_way(site):
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(site.address, PATIENCE_S))
            for _ in range(MAX_CONNECTIONS + 5)
        ]
        for _ in range(2):  # by the second, all of those have been accepted
            assert ask(site.address.port, "/api/signals") == (200, {"signals": []})
        with suppress(ConnectionResetError):
            assert idle[0].recv(1) == b""


def test_a_stalled_page_is_dropped_and_holds_up_nothing(site, monkeypatch):
    monkeypatch.setattr(module, "_HEARTBEAT_S", None)
    monkeypatch.setattr(module, "_TICK_S", 0.02)
    site.describe = lambda: {"filler": "x" * 2**19}
    client, _ = open_page(site.address.port)
    with client:

        def is_dropped():
            assert ask(site.address.port, "/api/signals")[0] == 200
            return not site.feed.clients

        eventually(is_dropped)


def test_the_links_for_every_network_name_hosts_that_are_let_in():
    guard, addresses = Guard("0.0.0.0", TOKEN), reachable_at(Address("0.0.0.0", 8080))
    assert addresses[-1].host.endswith(".local")
    for address in addresses:
        assert address.host not in ("0.0.0.0", "127.0.0.1")
        assert guard.refusal("/", {"Host": str(address)}, [TOKEN]) is None


def test_a_taken_port_is_named_with_the_remedy(site):
    with pytest.raises(OSError, match="choose another"):
        Site(*site.address)
