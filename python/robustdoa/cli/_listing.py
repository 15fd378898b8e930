"""The signals that robustdoa scan has found: kept on disk, sorted, and printed."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..transmissions import Transmission

#: What the signals can be sorted by.
ORDERS = {
    "time": "start_s, frequency_hz",
    "frequency": "frequency_hz, start_s",
    "azimuth": "azimuth_deg, start_s",
    "snr": "snr_db DESC, start_s",
}
FORMATS = ("table", "csv", "json")

_KEYS = (*Transmission._fields, "time")
_DECIMALS = (6, 6, 1, 1, 3, 4, 2, 2, 3, 4, 6)
_HEADINGS = (
    *("   start_s", "duration_s", "frequency_mhz", "bandwidth_khz"),
    *("azimuth_deg", "sigma_deg", "snr_db", "power_db"),
)
_ELEVATION_KEYS = ("elevation_deg", "elevation_sigma_deg")


class Listing:
    """SQLite moves a nameless database to a temporary file once it outgrows a few megabytes."""

    def __init__(self, elevation: bool = False) -> None:
        self.count = 0
        self._keys = [key for key in _KEYS if elevation or key not in _ELEVATION_KEYS]
        self._headings = _HEADINGS + _ELEVATION_KEYS * elevation
        self._database = sqlite3.connect("")
        self._database.execute(f"CREATE TABLE signals ({', '.join(_KEYS)})")

    def add(self, found: Iterable[Transmission], epoch_s: float | None) -> None:
        """`epoch_s` is the Unix time that their starts count from, if that is known."""
        rows = [(*one, None if epoch_s is None else epoch_s + one.start_s) for one in found]
        with _as_os_error():
            self._database.executemany(
                f"INSERT INTO signals VALUES (?{', ?' * (len(_KEYS) - 1)})", rows
            )
        self.count += len(rows)

    def by_start(self) -> Iterator[Transmission]:
        return (Transmission(*row[:-1]) for row in self._rows("time"))

    def lines(self, style: str, order: str) -> Iterator[str]:
        if style != "json":
            yield ",".join(self._keys) if style == "csv" else "  ".join(self._headings)
        for row in self._rows(order):
            values = [
                value and round(value, places)
                for key, value, places in zip(_KEYS, row, _DECIMALS, strict=True)
                if key in self._keys
            ]
            if style == "json":
                fields = zip(self._keys, values, strict=True)
                yield json.dumps({key: value for key, value in fields if value is not None})
            elif style == "csv":
                yield ",".join("" if value is None else str(value) for value in values)
            else:
                yield _table_row(Transmission(*row[:-1]), self._headings)

    def close(self) -> None:
        self._database.close()

    def _rows(self, order: str) -> Iterator[tuple[float, ...]]:
        with _as_os_error():
            yield from self._database.execute(f"SELECT * FROM signals ORDER BY {ORDERS[order]}")


def _table_row(one: Transmission, headings: tuple[str, ...]) -> str:
    cells = (
        *(f"{one.start_s:.3f}", f"{one.duration_s:.3f}"),
        *(f"{one.frequency_hz / 1e6:.4f}", f"{one.bandwidth_hz / 1e3:.1f}"),
        *(f"{one.azimuth_deg:.1f}", f"{one.sigma_deg:.2f}"),
        *(f"{one.snr_db:.1f}", f"{one.power_db:.1f}"),
        *(
            f"{each:.2f}"
            for each in (one.elevation_deg, one.elevation_sigma_deg)
            if each is not None
        ),
    )
    return "  ".join(cell.rjust(len(name)) for cell, name in zip(cells, headings, strict=True))


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot keep the list: {error}; set TMPDIR to a disk with room") from None
