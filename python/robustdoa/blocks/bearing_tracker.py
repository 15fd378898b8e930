"""The Bearing Tracker block."""

from __future__ import annotations

import threading
import time
from typing import Any

import pmt

from ..station import Station
from ..tracking import KEYS_READ, Tracker
from ._message_block import FieldReader, MessageBlock

_DOA = pmt.intern("doa")
_POSITION_KEYS = ("latitude_deg", "longitude_deg")
_read_doa = FieldReader(KEYS_READ)
_read_navigation = FieldReader(("heading_deg", *_POSITION_KEYS))


def _reals(values: list[float]) -> Any:
    return pmt.init_f64vector(len(values), values)


def _integers(values: list[int]) -> Any:
    return pmt.init_s32vector(len(values), values)


_PER_SOURCE = {
    **dict.fromkeys(("azimuths_deg", "sigmas_deg", "powers_db", "snrs_db", "bearings_deg"), _reals),
    **dict.fromkeys(("track_ids", "coasting"), _integers),
}
_WRITERS = {
    **_PER_SOURCE,
    **dict.fromkeys(("status", "window_status", "station_id"), pmt.intern),
    **dict.fromkeys(("heading_deg", *_POSITION_KEYS), pmt.from_double),
    "heading_stale": pmt.from_bool,
}
_SYMBOLS = {key: pmt.intern(key) for key in _WRITERS}


class bearing_tracker(MessageBlock):
    """Turns each `doa` message into one of smoothed, numbered tracks, on ports "doa".

    The port "heading" takes a number, a (key . number) pair, or a dictionary with `heading_deg`,
    `latitude_deg` and `longitude_deg`.

    Args:
        heading_deg: The true bearing of the array's forward axis, until a message gives another.
        coast_s, acceleration_deg_s2, sample_rate_hz: As for `tracking.Tracker`.
        heading_timeout_s: The age at which a message's heading is stale; None is never.
        station_id, latitude_deg, longitude_deg: Added to each message, for a Triangulator.
    """

    def __init__(
        self,
        heading_deg: float | None = None,
        *,
        coast_s: float = 2.0,
        acceleration_deg_s2: float = 1.0,
        sample_rate_hz: float | None = None,
        heading_timeout_s: float | None = 3.0,
        station_id: str = "",
        latitude_deg: float | None = None,
        longitude_deg: float | None = None,
    ) -> None:
        station = Station(station_id, latitude_deg, longitude_deg, heading_deg, heading_timeout_s)
        self._tracker = Tracker(station, coast_s, acceleration_deg_s2, sample_rate_hz)
        self._lock = threading.Lock()  # setters are called from other threads
        super().__init__("bearing_tracker")
        self.listen("heading", self._take_heading)
        self.listen("doa", self._take_doa)
        self.message_port_register_out(_DOA)

    def set_heading_deg(self, heading_deg: float | None) -> None:
        with self._lock:
            self._tracker.station.set_heading_deg(heading_deg)

    def set_position(self, latitude_deg: float | None, longitude_deg: float | None) -> None:
        with self._lock:
            self._tracker.station.set_position(latitude_deg, longitude_deg)

    def set_coast_s(self, coast_s: float) -> None:
        with self._lock:
            self._tracker.set_coast_s(coast_s)

    def set_acceleration_deg_s2(self, acceleration_deg_s2: float) -> None:
        with self._lock:
            self._tracker.set_acceleration_deg_s2(acceleration_deg_s2)

    def _take_heading(self, message: Any) -> None:
        fields = _navigation_fields(message)
        with self._lock:
            self._tracker.station.report(fields, time.monotonic())

    def _take_doa(self, message: Any) -> None:
        fields = _read_doa(message)
        with self._lock:
            tracked = self._tracker.update(fields, time.monotonic())
        # Editing the message, not rebuilding it, passes other keys through with their types.
        for key, write in _WRITERS.items():
            if key in tracked:
                message = pmt.dict_add(message, _SYMBOLS[key], write(tracked[key]))
            elif key in _PER_SOURCE:
                message = pmt.dict_delete(message, _SYMBOLS[key])
        self.message_port_pub(_DOA, message)


def _navigation_fields(message: Any) -> dict[str, Any]:
    if pmt.is_pair(message) and pmt.is_number(pmt.cdr(message)):
        if (key := str(pmt.car(message))) in _POSITION_KEYS:
            raise ValueError(f"{key} must come in a dictionary, with the other coordinate")
        message = pmt.cdr(message)
    if pmt.is_number(message):
        return {"heading_deg": pmt.to_python(message)}
    return _read_navigation(message)
