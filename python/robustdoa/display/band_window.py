"""One `signals` message, checked and made fit to draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..angles import Sector
from ..arguments import number_between, whole_between
from ..waterfall import Cells

MAX_BINS, MAX_SIGNALS = 2**16, 4096
# Beyond any radio and any sample. Within them no sum or pixel overflows.
_HIGHEST_HZ, _LARGEST = 1e13, 1e15
_DEEPEST_DB = 300

_SIGNAL_KEYS = (
    *("frequencies_hz", "bandwidths_hz", "starts_s", "durations_s"),
    *("azimuths_deg", "sigmas_deg", "snrs_db", "bursts", "signal_ids"),
)


class Sighting(NamedTuple):
    frequency_hz: float
    bandwidth_hz: float
    start_s: float
    duration_s: float
    azimuth_deg: float
    sigma_deg: float
    snr_db: float
    burst: bool
    signal_id: int


class Band(NamedTuple):
    """All that the axes depend on."""

    centre_hz: float
    rate_hz: float
    bins: int
    sector: Sector

    @property
    def bin_hz(self) -> float:
        return self.rate_hz / self.bins

    @property
    def lowest_hz(self) -> float:
        """The lower edge of the first bin."""
        return self.centre_hz - (self.rate_hz + self.bin_hz) / 2

    def bins_of(self, signal: Sighting) -> slice:
        middle = (signal.frequency_hz - self.lowest_hz) / self.bin_hz
        reach = signal.bandwidth_hz / self.bin_hz / 2
        return slice(max(int(middle - reach), 0), max(int(middle + reach) + 1, 0))


@dataclass(frozen=True, eq=False)
class BandWindow:
    band: Band
    offset: int
    snapshots: int
    signals: tuple[Sighting, ...]
    #: One a bin. NaN where the scanner gave none.
    powers_db: Cells
    noise_db: Cells
    azimuths_deg: Cells
    clipped_channels: tuple[int, ...]
    truncated: bool

    def cells(self, edges_s: NDArray[np.float64]) -> tuple[Cells, Cells]:
        """Levels over the noise, and azimuths, in rows between these times from its start.

        A bin's power is its mean over the window. It is put back in the rows that its signals
        were on in, so that bursts and hops show in their order.
        """
        is_on = np.zeros((len(edges_s) - 1, self.band.bins), bool)
        azimuths_deg = np.tile(self.azimuths_deg, (len(is_on), 1))
        for signal in sorted(self.signals, key=lambda signal: (signal.burst, signal.snr_db)):
            end_s = signal.start_s + signal.duration_s
            rows = (edges_s[1:] > signal.start_s) & (edges_s[:-1] <= end_s) | (not signal.burst)
            is_on[rows, self.band.bins_of(signal)] = True
            if signal.burst:
                cells = azimuths_deg[:, self.band.bins_of(signal)]
                cells[rows[:, None] & np.isfinite(cells)] = signal.azimuth_deg
        # Skirts go with the nearest signal that they touch. Those that touch none are of a burst
        # that the next window lists, or the last.
        has_bearing = np.isfinite(self.azimuths_deg)
        if len(claimed := np.flatnonzero(is_on.any(axis=0) & has_bearing)):
            midpoints = (claimed[1:] + claimed[:-1]) / 2
            nearest = claimed[np.searchsorted(midpoints, np.arange(self.band.bins))]
            runs = np.cumsum(~has_bearing)
            is_on = is_on[:, nearest] & (runs == runs[nearest])
        is_on |= ~has_bearing
        excess = np.maximum(10 ** ((self.powers_db - self.noise_db).astype(float) / 10) - 1, 0)
        levels_db = 10 * np.log10(1 + excess * is_on * len(is_on) / np.maximum(is_on.sum(0), 1))
        return levels_db.astype(np.float32), np.where(is_on, azimuths_deg, np.float32(np.nan))


def read_window(fields: Mapping[str, Any]) -> BandWindow:
    """From `messages.to_dict`. Raises ValueError or TypeError if the message makes no sense."""
    needed = ("center_frequency_hz", "sample_rate_hz", "snapshots", "bin_powers_db")
    if missing := [key for key in needed if key not in fields]:
        raise ValueError(f"it lacks {missing[0]}; connect a Band Scanner's port signals")
    bins = whole_between("the number of bins", len(fields["bin_powers_db"]), 2, MAX_BINS)
    lowest_deg, highest_deg = (
        number_between("sector_deg", end, -720, 720) for end in fields.get("sector_deg", (0, 360))
    )
    band = Band(
        number_between("center_frequency_hz", fields["center_frequency_hz"], 0, _HIGHEST_HZ),
        number_between("sample_rate_hz", fields["sample_rate_hz"], 1, _HIGHEST_HZ),
        bins,
        Sector(
            lowest_deg, number_between("sector_deg's width", highest_deg - lowest_deg, 1e-3, 360)
        ),
    )
    return BandWindow(
        band,
        fields.get("offset", 0),
        whole_between("snapshots", fields["snapshots"], 1, 2**31 - 1),
        _signals(fields, band.sector),
        _per_bin(fields, "bin_powers_db", bins, _DEEPEST_DB),
        _per_bin(fields, "bin_noise_db", bins, _DEEPEST_DB),
        _per_bin(fields, "bin_azimuths_deg", bins, 720),
        tuple(map(int, fields.get("clipped_channels", ()))),
        bool(fields.get("truncated")),
    )


def _per_bin(fields: Mapping[str, Any], key: str, bins: int, largest: float) -> Cells:
    values = np.array(fields.get(key, [np.nan] * bins), float)
    if values.shape != (bins,):
        raise ValueError(f"{key} must have a number for each of the {bins} bins")
    return np.where(abs(values) <= largest, values, np.nan).astype(np.float32)


def _signals(fields: Mapping[str, Any], sector: Sector) -> tuple[Sighting, ...]:
    columns = [fields.get(key, ()) for key in _SIGNAL_KEYS]
    if len(set(map(len, columns))) > 1 or len(columns[0]) > MAX_SIGNALS:
        raise ValueError(f"{', '.join(_SIGNAL_KEYS)} must be of one length, {MAX_SIGNALS} at most")
    rows = np.array(columns, float).T
    signals = (Sighting(*row) for row in rows[(abs(rows) < _LARGEST).all(axis=1)].tolist())
    return tuple(
        signal._replace(azimuth_deg=sector.nearest_deg(signal.azimuth_deg)) for signal in signals
    )
