"""Bases for blocks written in Python, which live as long as a flowgraph holds them.

A flowgraph owns only the C++ half of such a block, and crashes the interpreter once the Python half
has been collected. With these bases a block may be made inside a `connect` call, or in a function
that returns the flowgraph alone, as a C++ block may.
"""

from __future__ import annotations

import gc
from typing import Any

from gnuradio import gr

from ..bindings import ownership

_connected: set[_Lasting] = set()


def _forget_unused() -> None:
    _connected.difference_update([b for b in list(_connected) if not b._is_in_flowgraph()])


def free_unused_blocks() -> None:
    """Frees the flowgraphs that nothing refers to, with their blocks and the radios those hold."""
    gc.collect()
    _forget_unused()
    gc.collect()


class _Lasting:
    gateway: Any

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        _forget_unused()  # nothing announces a flowgraph's end
        super().__init__(name, in_sig, out_sig)  # type: ignore[call-arg]
        self._owners_when_free = ownership.count_owners(self.gateway)

    def to_basic_block(self) -> Any:
        """GNU Radio calls this for each connection."""
        _connected.add(self)
        return self.gateway.to_basic_block()

    def _is_in_flowgraph(self) -> bool:
        return ownership.count_owners(self.gateway) > self._owners_when_free


class SyncBlock(_Lasting, gr.sync_block):
    pass


class BasicBlock(_Lasting, gr.basic_block):
    pass
