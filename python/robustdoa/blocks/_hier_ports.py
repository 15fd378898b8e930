"""Message ports of hierarchical blocks, linked so that the block can still be freed."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from ..bindings import ownership


def expose_input(outer: gr.hier_block2, inner: Any, port: str) -> None:
    """Gives `outer` a message input that leads to the one of that name on `inner`."""
    outer.message_port_register_hier_in(port)
    ownership.expose_input(outer._impl, inner.to_basic_block(), port)


def expose_output(outer: gr.hier_block2, inner: Any | None, port: str) -> None:
    """The same for an output, which is silent without `inner`."""
    outer.message_port_register_hier_out(port)
    if inner is not None:
        ownership.expose_output(outer._impl, inner.to_basic_block(), port)
