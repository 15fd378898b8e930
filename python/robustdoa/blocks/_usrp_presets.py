"""How each model of USRP is set up for coherent reception."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """Lists of antennas and LO settings have an entry a channel, and repeat if they are short."""

    channel_counts: Sequence[int]
    device_args: str = ""
    #: Of each motherboard.
    subdevices: str = ""
    antennas: Sequence[str] = ()
    lo_sources: Sequence[str] = ()
    lo_exports: Sequence[bool] = ()
    max_sample_rate_hz: float = float("inf")

    @property
    def borrows_lo(self) -> bool:
        return any(source != "internal" for source in self.lo_sources)


#: Two channels halve a B210's fastest master clock.
B210_CLOCK_HZ = 30.72e6

_ANY_COUNT = range(2, 65)
_TWO_BY_TWO = "A:0 A:1 B:0 B:1"

PRESETS = {
    # Two B210s cannot share an LO.
    "b210": Preset((2,), "type=b200", "A:A A:B", ("RX2",), max_sample_rate_hz=B210_CLOCK_HZ),
    "x3x0_ubx": Preset(_ANY_COUNT, "type=x300", "A:0 B:0", ("RX2",)),
    "x3x0_twinrx": Preset(
        (2, 3, 4),
        "type=x300,master_clock_rate=200e6",
        _TWO_BY_TWO,
        ("RX1", "RX2"),
        lo_sources=("internal", "companion", "external", "external"),
        lo_exports=(True, False, False, False),
    ),
    "n310": Preset(_ANY_COUNT, "type=n3xx", _TWO_BY_TWO, ("RX2",)),
    "n310_external_lo": Preset(
        _ANY_COUNT, "type=n3xx,rx_lo_source=external", _TWO_BY_TWO, ("RX2",)
    ),
    "other": Preset(_ANY_COUNT),
}
