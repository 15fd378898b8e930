"""What the blocks that take messages share."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import pmt
from gnuradio import gr

from .. import messages
from ..station import NAVIGATION_KEYS
from ._python_block import BasicBlock

#: The most messages that may wait on a port that sheds: some tens of megabytes, or a few seconds.
MAX_BACKLOG = 4096

_QUIET_S = 30.0


class Listening:
    """Comes before the base of a block that logs malformed messages and carries on."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __init__(self, name: str, in_sig: Any = None, out_sig: Any = None) -> None:
        super().__init__(name, in_sig, out_sig)  # type: ignore[call-arg]
        self._warned_s: dict[str, float] = {}

    def warn(self, topic: str, cause: object) -> None:
        """Faults recur at the rate of the messages, so each topic is logged only now and then."""
        now_s = time.monotonic()
        if now_s - self._warned_s.get(topic, -math.inf) > _QUIET_S:
            self._warned_s[topic] = now_s
            gr.logger(self.alias()).warn(f"{topic}: {cause}")

    def listen(self, port: str, handler: Callable[[Any], None], *, sheds: bool = False) -> None:
        """Adds an input port whose `handler` raises to refuse a message.

        GNU Radio queues messages without limit. A port that `sheds` skips a backlog of more than
        `MAX_BACKLOG`, and all of it, since the block's other ports are not read until then.
        """
        symbol, shedding = pmt.intern(port), False

        def guarded(message: Any) -> None:
            nonlocal shedding
            backlog = self.to_basic_block().nmsgs(symbol) if sheds else 0
            shedding = backlog > (0 if shedding else MAX_BACKLOG)
            if shedding:
                remedy = "lengthen the estimator's window or hop, or throttle a recording"
                self.warn(f"skipped messages that came too fast on port {port}", remedy)
                return
            try:
                handler(message)
            except Exception as error:  # one that escaped would end the block's thread
                self.warn(f"ignored a message on port {port}", error)

        # GNU Radio finds a handler again by its name on the block.
        guarded.__name__ = f"_guarded_{port}"
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(symbol)
        self.set_msg_handler(symbol, guarded)


class MessageBlock(Listening, BasicBlock):
    """One with no streams."""


class FieldReader:
    """Reads some keys of a PMT dictionary, sparing the cost of converting a spectrum."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._symbols = [pmt.intern(key) for key in keys]

    def __call__(self, message: Any) -> dict[str, Any]:
        wanted = pmt.make_dict()
        try:
            for symbol in self._symbols:
                if pmt.is_pair(entry := pmt.assq(symbol, message)):
                    wanted = pmt.cons(entry, wanted)
        except (RuntimeError, TypeError, ValueError) as error:
            raise ValueError(f"it must be a PMT dictionary: {error}") from error
        return messages.to_dict(wanted)


_read_navigation = FieldReader(NAVIGATION_KEYS)


def read_navigation(message: Any) -> dict[str, Any]:
    """What a port "heading" takes: a number, a (key . number) pair, or a dictionary."""
    if pmt.is_pair(message) and pmt.is_number(pmt.cdr(message)):
        if (key := str(pmt.car(message))) in NAVIGATION_KEYS and key != "heading_deg":
            raise ValueError(f"{key} must come in a dictionary, with what it belongs to")
        message = pmt.cdr(message)
    if pmt.is_number(message):
        return {"heading_deg": pmt.to_python(message)}
    return _read_navigation(message)
