"""The Triangulator block."""

from __future__ import annotations

import threading
import time
from typing import Any

from ..arguments import FileName, finite_number
from ..formats import geojson
from ..maps.station_network import KEYS_READ, Network, Outcome
from ._map_block import MapBlock
from ._message_block import FieldReader

_read_doa = FieldReader(KEYS_READ)


class triangulator(MapBlock):
    """Crosses the true bearings that several stations' Bearing Trackers send to the port "doa".

    The port "fix" sends a dictionary for each position, on each frequency. The port "geojson"
    sends a PDU with a document of them all, and with an empty one when there is none.

    Args:
        path: A file to keep the latest GeoJSON document in; "" or None is no file.
        interval_s: The time between fixes while the same stations keep reporting.
        max_age_s, min_crossing_deg, max_range_m, extra_sigma_deg, compare_times, hold_s: As for
            `maps.station_network.Network`.
    """

    def __init__(
        self,
        path: FileName | None = None,
        *,
        interval_s: float = 0.5,
        max_age_s: float = 5.0,
        min_crossing_deg: float = 10.0,
        max_range_m: float = 500e3,
        extra_sigma_deg: float = 0.0,
        compare_times: bool = True,
        hold_s: float = 2.0,
    ) -> None:
        self._network = Network(
            max_age_s, min_crossing_deg, max_range_m, extra_sigma_deg, compare_times, hold_s
        )
        if not 0.01 <= finite_number("interval_s", interval_s) <= max_age_s:
            raise ValueError(f"interval_s must be from 0.01 to max_age_s, not {interval_s}")
        self._interval_s = interval_s
        self._lock = threading.Lock()
        self._published: list[Outcome] = []
        self._has_news = False
        self._hurried: set[str] = set()
        super().__init__("triangulator", path, geojson.FORMAT)
        self.listen("doa", self._take_doa, sheds=True)

    def stop(self) -> bool:
        super().stop()
        self._publish()  # the file ends with the last bearings
        return True

    def _run(self) -> None:
        # A fix must expire even when no message comes to say so.
        while not self._stopping.wait(self._interval_s):
            self._hurried.clear()
            self._publish()

    def _take_doa(self, message: Any) -> None:
        fields = _read_doa(message)
        with self._lock:
            gained = self._network.add(fields, time.monotonic())
            self._has_news = True
        # A short transmission may be over by the next tick, so each station may hurry one fix.
        if gained and fields["station_id"] not in self._hurried:
            self._hurried.add(fields["station_id"])
            self._publish()

    def _publish(self) -> None:
        with self._lock:
            outcomes = self._network.outcomes(time.monotonic())
            outcome = outcomes[0]
            if outcomes == self._published and not (outcome.fix and self._has_news):
                return
            self._published, self._has_news = outcomes, False
            document = geojson.encode(*outcomes)
            self.save(document)
            if outcome.fix:
                for each in outcomes:
                    self.send_fix(each.fields())
            elif outcome.left_out or outcome.status != "too_few_stations":
                self.warn("no fix", f"{outcome.status}; left out: {outcome.left_out or 'none'}")
            self.send_map(outcome.fields(), document)
