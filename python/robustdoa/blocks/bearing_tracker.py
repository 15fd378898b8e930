"""The Bearing Tracker block."""

from __future__ import annotations

import threading
from collections import deque
from typing import Any

import pmt

from .. import messages
from ..arguments import number_between
from ..clocks import steady_time_s
from ..station import STATION_KEYS, Station
from ..tracking.tracker import ANGLE_LISTS, KEPT_LISTS, KEYS_READ, Tracker, Window
from ._message_block import MAX_BACKLOG, FieldReader, MessageBlock, read_navigation

_DOA = pmt.intern("doa")
_read_doa = FieldReader(KEYS_READ)
_PER_SOURCE = (
    "azimuths_deg",
    "sigmas_deg",
    *KEPT_LISTS,
    *ANGLE_LISTS,
    "bearings_deg",
    "track_ids",
    "coasting",
    "signal_ids",
)
_WRITTEN = {
    key: pmt.intern(key)
    for key in (*_PER_SOURCE, "status", "window_status", "elevation_is_signed", *STATION_KEYS)
}
# A vehicle turns too little in this time for the next heading to be worth waiting for.
_FRESH_S = 0.1


class bearing_tracker(MessageBlock):
    """Turns each `doa` message into one of smoothed, numbered tracks, on ports "doa".

    The port "heading" takes a number, a (key . number) pair, or a dictionary as for
    `station.Station.report`.

    Args:
        heading_deg: The true bearing of the array's forward axis, until a message gives another.
        coast_s, acceleration_deg_s2, sample_rate_hz: As for `tracking.Tracker`.
        heading_timeout_s: The age at which a message's heading is stale; None is never.
        heading_wait_s: How long a message may wait for the next of regular headings, so that its
            own can be interpolated.
        station_id, latitude_deg, longitude_deg: Added to each message, for a Triangulator.
        same_clock: Whether reports are timed by the samples' clock, as a replay's are. Otherwise
            that is judged from when they arrive, which misleads if the replay falls behind.
    """

    def __init__(
        self,
        heading_deg: float | None = None,
        *,
        coast_s: float = 2.0,
        acceleration_deg_s2: float = 1.0,
        sample_rate_hz: float | None = None,
        heading_timeout_s: float | None = 3.0,
        heading_wait_s: float = 1.5,
        station_id: str = "",
        latitude_deg: float | None = None,
        longitude_deg: float | None = None,
        same_clock: bool = False,
    ) -> None:
        self._same_clock = same_clock
        station = Station(station_id, latitude_deg, longitude_deg, heading_deg, heading_timeout_s)
        self._tracker = Tracker(station, coast_s, acceleration_deg_s2, sample_rate_hz)
        self._wait_s = number_between("heading_wait_s", heading_wait_s, 0, 10)
        #: With the time of each one's arrival.
        self._waiting: deque[tuple[float, Window, Any]] = deque()
        self._alarm: threading.Timer | None = None
        self._lock = threading.Lock()  # setters are called from other threads
        super().__init__("bearing_tracker")
        self.listen("heading", self._take_heading)
        self.listen("doa", self._take_doa, sheds=True)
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

    def stop(self) -> bool:
        with self._lock:
            if self._alarm:
                self._alarm.cancel()
            self._alarm = None
            self._release(keep=0)
        return True

    def _take_heading(self, message: Any) -> None:
        fields = read_navigation(message)
        with self._lock:
            self._tracker.station.report(fields, steady_time_s())
            self._release()

    def _take_doa(self, message: Any) -> None:
        fields, now_s = _read_doa(message), steady_time_s()
        with self._lock:
            window = self._tracker.receive(fields, now_s)
            window = window._replace(moment=window.moment._replace(same_clock=self._same_clock))
            self._waiting.append((now_s, window, message))
            self._release()

    def _wake(self) -> None:
        with self._lock:
            self._alarm = None
            self._release()

    def _release(self, keep: int = MAX_BACKLOG) -> None:
        """Tracks the waiting windows in order, up to one whose heading is still to come."""
        station, now_s = self._tracker.station, steady_time_s()
        while self._waiting:
            arrived_s, window, message = self._waiting[0]
            left_s = self._wait_s - max(now_s - arrived_s, station.heading_age_s(now_s))
            early = left_s > 0 and station.heading_lead_s(window.moment) > _FRESH_S
            if early and len(self._waiting) <= keep:
                if self._alarm is None:  # in case no other message comes
                    self._alarm = threading.Timer(left_s, self._wake)
                    self._alarm.start()
                return
            self._waiting.popleft()
            self._send(message, self._tracker.track(window, now_s))

    def _send(self, message: Any, tracked: dict[str, Any]) -> None:
        # Editing the message, not rebuilding it, passes other keys through with their types.
        for key, symbol in _WRITTEN.items():
            if key in tracked:
                message = pmt.dict_add(message, symbol, messages.field_to_pmt(key, tracked[key]))
            elif key in _PER_SOURCE:
                message = pmt.dict_delete(message, symbol)
        self.message_port_pub(_DOA, message)
