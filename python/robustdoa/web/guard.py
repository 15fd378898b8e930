"""Which requests the Web Display answers."""

from __future__ import annotations

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import NamedTuple

from ..sockets.address import local_name

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?", re.ASCII)
_TOKEN = re.compile(r"[\w-]{16,128}", re.ASCII)


class Refusal(NamedTuple):
    status: HTTPStatus
    reason: str


def new_token() -> str:
    return secrets.token_urlsafe(18)


def is_loopback(host: str) -> bool:
    address = _as_address(host)
    return address.is_loopback if address else host.lower() == "localhost"


class Guard:
    """Keeps out other people on the network, and other sites' pages in the user's own browser.

    Args:
        host: The address that is served on.
        token: What every request must carry. None is a random one, or on loopback none.
        open_paths: Those that need no token.
    """

    def __init__(self, host: str, token: str | None, open_paths: Iterable[str] = ()) -> None:
        if token is not None and not (isinstance(token, str) and _TOKEN.fullmatch(token)):
            raise ValueError("a token must be 16 to 128 letters, digits, - or _")
        self._is_local, self._open_paths = is_loopback(host), set(open_paths)
        self.token = token or (None if self._is_local else new_token())
        self._names = {host.lower(), socket.gethostname().lower(), local_name()}

    def admits(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return self.token is None or hmac.compare_digest(given, self.token.encode())

    def refusal(self, path: str, headers: Mapping[str, str], tokens: list[str]) -> Refusal | None:
        """`tokens` are all that the request offers."""
        host = headers.get("Host", "").lower()
        if not self._is_our_name(host):
            return Refusal(HTTPStatus.FORBIDDEN, "unknown Host; use the station's IP address")
        is_link = path == "/" and headers.get("Sec-Fetch-Mode") == "navigate"
        is_foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_link
        origin = headers.get("Origin", f"http://{host}").lower()
        if is_foreign or origin not in (f"http://{host}", f"https://{host}"):
            return Refusal(HTTPStatus.FORBIDDEN, "another site's page may not use the station")
        if path not in self._open_paths and not any(map(self.admits, [*tokens, ""])):
            return Refusal(HTTPStatus.UNAUTHORIZED, "open the printed link, which has the token")
        return None

    def _is_our_name(self, host: str) -> bool:
        """Another site can point a name of its own at this computer, but not a bare address."""
        if not (match := _HOST.fullmatch(host)):
            return False
        name = match[1] or match[2]
        if self._is_local:
            return is_loopback(name)
        return bool(_as_address(name)) or is_loopback(name) or name in self._names


class Allowance:
    """A token bucket."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._time_s = float(burst), 0.0

    def spend(self, now_s: float) -> bool:
        self._left = min(self._left + (now_s - self._time_s) * self._per_second, self._burst)
        self._time_s = now_s
        if self._left < 1:
            return False
        self._left -= 1
        return True


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
