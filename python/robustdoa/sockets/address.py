"""A host and a port, as a user gives them."""

from __future__ import annotations

import contextlib
import fcntl
import socket
from typing import NamedTuple

from ..arguments import whole_between

# Linux's request for an interface's IPv4 address, the size of its struct ifreq, and where that is.
_SIOCGIFADDR, _IFREQ_BYTES, _IFREQ_ADDRESS = 0x8915, 40, slice(20, 24)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def remote_address(host: str, name: str, port: int | None, default_port: int) -> Address:
    """One to connect to. `name` is that of the port's argument."""
    if not isinstance(host, str):
        raise TypeError(f"host must be a name or an IP address, as text, not {host!r}")
    bare = host.strip()
    try:
        plain = bare.encode("idna") and bare.count(":") != 1 and not set(bare) & set("/ \0")
    except UnicodeError:
        plain = False
    if not plain:
        raise ValueError(f"host must be a name or an IP address, without a port, not {host!r}")
    return Address(bare, default_port if port is None else whole_between(name, port, 1, 65535))


def listening_address(host: str, port: int) -> Address:
    """One to serve on. Port 0 is any free one."""
    if not isinstance(host, str):
        raise TypeError(f"host must be text, not {host!r}")
    if not host.strip():  # the system would take it for every address
        raise ValueError('host must be "127.0.0.1" for this computer alone, or "0.0.0.0" for all')
    return Address(host.strip(), whole_between("port", port, 0, 65535))


def reachable_at(address: Address) -> list[Address]:
    """What to give other devices for one that is served on, which may stand for every network."""
    if address.host not in ("0.0.0.0", "::"):
        return [address]
    hosts = []
    with socket.socket() as probe:
        for _, name in socket.if_nameindex() if address.host == "0.0.0.0" else ():
            with contextlib.suppress(OSError):  # it has no address yet
                answer = fcntl.ioctl(probe, _SIOCGIFADDR, name.encode().ljust(_IFREQ_BYTES, b"\0"))
                hosts.append(socket.inet_ntoa(answer[_IFREQ_ADDRESS]))
    hosts.append(local_name())
    return [Address(host, address.port) for host in hosts if not host.startswith("127.")]


def local_name() -> str:
    """This computer's name in multicast DNS."""
    return f"{socket.gethostname().lower().partition('.')[0]}.local"
