"""A bearing for every signal in the band, for arrays of samples."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import finite_number, positive_number, whole_number
from .array import Array, require_array
from .bindings import scanner as native
from .estimator import GeometryWarning, as_window, native_options

#: Each is (lowest, highest), in hertz.
Ranges = Iterable[Sequence[float]]


@dataclass(frozen=True, slots=True)
class Signal:
    """One transmission in one window."""

    frequency_hz: float
    #: That of a flat spectrum with the same spread; near 0 for a carrier.
    bandwidth_hz: float
    #: From the window's first sample.
    start_s: float
    duration_s: float
    azimuth_deg: float
    #: The standard deviation of the azimuth.
    sigma_deg: float
    #: At one element, while it is on, in its bandwidth or that of a bin if that is more.
    snr_db: float
    #: At one element, while it is on, relative to a sample of modulus 1.
    power_db: float
    #: Whether it is off for part of the window.
    burst: bool
    #: Within a window, a hopper's hops and repeated bursts share this number, and a bearing.
    emitter: int
    #: Positive upward, and its standard deviation; None unless they were asked for.
    elevation_deg: float | None = None
    elevation_sigma_deg: float | None = None


@dataclass(eq=False)
class Scan(Sequence[Signal]):
    """The signals of one window, by rising frequency, and the band that they were found in."""

    signals: list[Signal]
    #: "ok", "no_signal", "bad_samples" or "too_few_channels".
    status: str
    #: There were more signals than `max_signals`, and the strongest are kept.
    truncated: bool
    #: The share of the snapshots that were replaced as impulses.
    blanked_fraction: float
    #: If there are any, some of the signals may be the receiver's own.
    clipped_channels: list[int]
    #: Channels that were silent or stuck, and were left out.
    bad_channels: list[int]
    #: False for a flat array, which cannot tell above from below.
    elevation_is_signed: bool
    #: Of each bin.
    frequencies_hz: NDArray[np.float64] = field(repr=False)
    #: The mean at one element, relative to a sample of modulus 1; and the noise's part of that.
    bin_powers_db: NDArray[np.float32] = field(repr=False)
    bin_noise_db: NDArray[np.float32] = field(repr=False)
    #: Of the strongest signal in each bin; NaN where there is none.
    bin_azimuths_deg: NDArray[np.float32] = field(repr=False)
    #: From one row of the waterfall to the next.
    row_s: float = field(repr=False)
    #: On request: the power and the azimuth again, as rows x bins.
    waterfall_db: NDArray[np.float32] | None = field(repr=False)
    waterfall_azimuths_deg: NDArray[np.float32] | None = field(repr=False)

    def __len__(self) -> int:
        return len(self.signals)

    @overload
    def __getitem__(self, index: int) -> Signal: ...
    @overload
    def __getitem__(self, index: slice) -> list[Signal]: ...
    def __getitem__(self, index: int | slice) -> Signal | list[Signal]:
        return self.signals[index]


class Scanner:
    """Finds every signal in a window of the whole band, and its bearing, through impulses.

    Args:
        array: The antennas.
        center_frequency_hz: The radio frequency at the centre of the band.
        sample_rate_hz: The band's width.
        bins: A power of two from 64 to 16384; None gives about 2.5 kHz a bin.
        watch_hz: (lowest, highest) ranges. If there are any, only signals centred there are listed.
        ignore_hz: Signals centred in these ranges are not listed.
        sector_deg: The (lowest, highest) azimuth to search; None is the array's default.
        max_signals: The most to list in a window, up to 4096.
        blank: Whether to remove impulses first.
        elevation: Whether to find each signal's elevation too. A line cannot.
    """

    def __init__(
        self,
        array: Array,
        center_frequency_hz: float,
        sample_rate_hz: float,
        *,
        bins: int | None = None,
        watch_hz: Ranges = (),
        ignore_hz: Ranges = (),
        sector_deg: Sequence[float] | None = None,
        max_signals: int = 256,
        blank: bool = True,
        elevation: bool = False,
    ) -> None:
        self._elements = require_array(array).elements
        center_hz = positive_number("center_frequency_hz", center_frequency_hz)
        rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        options = scanner_options(
            bins, watch_hz, ignore_hz, sector_deg, max_signals, blank, elevation
        )
        self._native = native.scanner(array.native, center_hz, rate_hz, options)
        self._row_s = self._native.row_samples / rate_hz
        self._frequencies_hz = center_hz + (np.arange(self.bins) / self.bins - 0.5) * rate_hz
        self._frequencies_hz.flags.writeable = False
        if self._native.geometry_advice:
            warnings.warn(self._native.geometry_advice, GeometryWarning, stacklevel=2)

    @property
    def bins(self) -> int:
        return self._native.bins

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        """Of each bin, ascending."""
        return self._frequencies_hz

    @property
    def window(self) -> int:
        """The usual number of samples to scan at once: a tenth of a second, at the usual bins."""
        return self._native.usual_samples

    @property
    def min_samples(self) -> int:
        return self._native.min_samples

    @property
    def overlap(self) -> int:
        """The samples that consecutive windows should share, so that no short burst is cut."""
        return self._native.overlap

    def scan(
        self,
        samples: ArrayLike,
        *,
        waterfall: bool = False,
        follows: bool = False,
        followed: bool = False,
    ) -> Scan:
        """The signals in complex `samples`, channels x snapshots. Other threads run meanwhile.

        `follows` and `followed` say that the window shares `overlap` samples with one before it,
        and with one after it. A burst in a shared part is then listed by only one of the two.
        """
        window = as_window(samples, self._elements)
        fields = self._native.scan(window, bool(waterfall), bool(follows), bool(followed))
        fields["signals"] = [Signal(**signal) for signal in fields["signals"]]
        for key in ("waterfall_db", "waterfall_azimuths_deg"):
            fields[key] = fields[key].reshape(-1, self.bins) if waterfall else None
        return Scan(frequencies_hz=self._frequencies_hz, row_s=self._row_s, **fields)


def scanner_options(
    bins: int | None,
    watch_hz: Ranges,
    ignore_hz: Ranges,
    sector_deg: Sequence[float] | None,
    max_signals: int,
    blank: bool,
    elevation: bool = False,
) -> Any:
    """`Scanner`'s options as the C++ structure. Types are checked here, values there."""
    options = native.scanner_options()
    options.bins = None if bins is None else whole_number("bins", bins)
    options.watch_hz = _ranges("watch_hz", watch_hz)
    options.ignore_hz = _ranges("ignore_hz", ignore_hz)
    checked = native_options(sector_deg=sector_deg, elevation=elevation)
    options.sector_deg, options.elevation = checked.sector_deg, checked.elevation
    options.max_signals = whole_number("max_signals", max_signals)
    options.blank = bool(blank)
    return options


def _ranges(name: str, ranges: Ranges) -> list[tuple[float, float]]:
    try:
        pairs = [(lowest, highest) for lowest, highest in ranges]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a list of (lowest, highest) radio frequencies, "
            f"such as [(433.05e6, 434.79e6)], not {ranges!r:.60}"
        ) from error
    return [(finite_number(name, low), finite_number(name, high)) for low, high in pairs]
