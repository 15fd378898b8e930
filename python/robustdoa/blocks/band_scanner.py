"""The Band Scanner block. The work is done in C++; this checks the arguments' types."""

from __future__ import annotations

from collections.abc import Sequence

from ..arguments import positive_number, whole_number
from ..array import Array, require_array
from ..bindings import band_scanner as native
from ..scanner import Ranges, scanner_options


class band_scanner(native.band_scanner):
    """Finds every signal in the band, and its bearing, in one complex stream an antenna.

    Each window gives one dictionary on the message port "signals", and one for each occupied
    channel on "doa". Windows are `hop()` samples apart, and overlap so that no short burst is cut.

    Args:
        array: The antennas, in the order of the inputs.
        center_frequency_hz, sample_rate_hz: The band, until `rx_freq` or `rx_rate` gives another.
        window: Snapshots in a window; None is `Scanner.window`.
        bins, watch_hz, ignore_hz, sector_deg, max_signals, blank, elevation: As for `Scanner`.
        threads: How many windows to work on at once. Results keep their order.
    """

    def __init__(
        self,
        array: Array,
        center_frequency_hz: float,
        sample_rate_hz: float,
        *,
        window: int | None = None,
        bins: int | None = None,
        watch_hz: Ranges = (),
        ignore_hz: Ranges = (),
        sector_deg: Sequence[float] | None = None,
        max_signals: int = 256,
        blank: bool = True,
        threads: int = 1,
        elevation: bool = False,
    ) -> None:
        super().__init__(
            require_array(array).native,
            positive_number("center_frequency_hz", center_frequency_hz),
            positive_number("sample_rate_hz", sample_rate_hz),
            scanner_options(bins, watch_hz, ignore_hz, sector_deg, max_signals, blank, elevation),
            None if window is None else whole_number("window", window),
            whole_number("threads", threads),
        )

    def set_center_frequency_hz(self, center_frequency_hz: float) -> None:
        """A new frequency counts as a retune: the window that was being filled is dropped."""
        super().set_center_frequency_hz(positive_number("center_frequency_hz", center_frequency_hz))
