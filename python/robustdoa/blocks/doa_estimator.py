"""The DOA Estimator block. The work is done in C++; this checks the arguments' types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..arguments import positive_number, whole_number
from ..array import Array, require_array
from ..bindings import doa_estimator as native
from ..estimator import native_options


class doa_estimator(native.doa_estimator):
    """Finds bearings in one complex stream an antenna, a window at a time.

    Each window gives a dictionary on the message port "doa", the strongest bearing on "angle",
    and 360 floats of spectrum on the optional stream output. The message port "command" takes
    `frequency_hz` and `sources`. No window straddles a retune or a gap.

    Args:
        array: The antennas, in the order of the inputs.
        frequency_hz: The signal's radio frequency, until an `rx_freq` tag gives another.
        snapshots: How many make a window, 1 to 2^22.
        sources, method, sector_deg, target, max_sources, admm, elevation: As for `Estimator`.
        hop: Snapshots from one window's start to the next; None is `snapshots`.
        sample_rate_hz: Gives windows their time, counting from `rx_time`, if no `rx_rate` comes.
        threads: How many windows to work on at once. Results keep their order.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        snapshots: int,
        sources: int | None = None,
        method: str = "adaptive",
        sector_deg: Sequence[float] | None = None,
        target: str = "steady",
        max_sources: int | None = None,
        admm: Any = None,
        *,
        hop: int | None = None,
        sample_rate_hz: float | None = None,
        threads: int = 1,
        elevation: bool = False,
    ) -> None:
        super().__init__(
            require_array(array).native,
            positive_number("frequency_hz", frequency_hz),
            whole_number("snapshots", snapshots),
            native_options(sources, method, sector_deg, target, max_sources, admm, elevation),
            None if hop is None else whole_number("hop", hop),
            None if sample_rate_hz is None else positive_number("sample_rate_hz", sample_rate_hz),
            whole_number("threads", threads),
        )

    def set_frequency_hz(self, frequency_hz: float) -> None:
        """A new frequency counts as a retune: the window that was being filled is dropped."""
        super().set_frequency_hz(positive_number("frequency_hz", frequency_hz))

    def set_sources(self, sources: int | None) -> None:
        """How many bearings to give from the next window on; None counts them."""
        super().set_sources(None if sources is None else whole_number("sources", sources))
