"""What a radio's `status` message says, checked and made fit to show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_LONGEST_SUMMARY, _LONGEST_ADVICE = 24, 600


@dataclass(frozen=True)
class Radio:
    """The defaults stand for a source that says nothing of itself."""

    #: "ok", "waiting", "warning" or "error".
    severity: str = "ok"
    summary: str = ""
    advice: str = ""
    clipping: bool = False

    @property
    def delivers(self) -> bool:
        return self.severity in ("ok", "warning")


def read_radio(fields: Mapping[str, Any]) -> Radio:
    """From `messages.to_dict`. Raises ValueError if it is no radio's message."""
    if not all(isinstance(fields.get(key), str) for key in ("severity", "summary")):
        raise ValueError("a status message needs severity and summary, or blanked_fraction")
    return Radio(
        fields["severity"],
        fields["summary"][:_LONGEST_SUMMARY],
        str(fields.get("advice", ""))[:_LONGEST_ADVICE],
        len(fields.get("clipped_channels", ())) > 0,
    )
