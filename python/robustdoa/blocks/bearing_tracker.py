"""The Bearing Tracker block."""

from __future__ import annotations

import threading
import time
from typing import Any

import pmt

from .. import messages
from ..station import NAVIGATION_KEYS, Station
from ..tracking.tracker import KEYS_READ, Tracker
from ._message_block import FieldReader, MessageBlock, read_navigation

_DOA = pmt.intern("doa")
_read_doa = FieldReader(KEYS_READ)
_PER_SOURCE = (
    *("azimuths_deg", "sigmas_deg", "powers_db", "snrs_db"),
    *("bearings_deg", "track_ids", "coasting"),
)
_PER_WINDOW = ("status", "window_status", "station_id", *NAVIGATION_KEYS, "heading_stale")
_WRITTEN = {key: pmt.intern(key) for key in (*_PER_SOURCE, *_PER_WINDOW)}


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
        fields = read_navigation(message)
        with self._lock:
            self._tracker.station.report(fields, time.monotonic())

    def _take_doa(self, message: Any) -> None:
        fields = _read_doa(message)
        with self._lock:
            tracked = self._tracker.update(fields, time.monotonic())
        # Editing the message, not rebuilding it, passes other keys through with their types.
        for key, symbol in _WRITTEN.items():
            if key in tracked:
                message = pmt.dict_add(message, symbol, messages.field_to_pmt(key, tracked[key]))
            elif key in _PER_SOURCE:
                message = pmt.dict_delete(message, symbol)
        self.message_port_pub(_DOA, message)
