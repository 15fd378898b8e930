"""A host and a port, as a user gives them."""

from __future__ import annotations

from typing import NamedTuple

from ..arguments import whole_between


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
