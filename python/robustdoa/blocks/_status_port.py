"""The message port "status" of a radio source."""

from __future__ import annotations

from typing import Any

import pmt

STATUS = pmt.intern("status")

_VECTORS = {"clipped_channels": pmt.init_s32vector, "gains_db": pmt.init_f64vector}


def publish_status(block: Any, fields: dict[str, Any]) -> None:
    """Sends what a `Reporter` gives, and logs it if it is a warning."""
    if "message" in fields:
        block.logger.warn(fields["message"])
    message = pmt.make_dict()
    for key, value in fields.items():
        item = _VECTORS[key](len(value), value) if key in _VECTORS else pmt.to_pmt(value)
        message = pmt.dict_add(message, pmt.intern(key), item)
    block.message_port_pub(STATUS, message)
