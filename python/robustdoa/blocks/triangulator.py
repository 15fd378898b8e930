"""The Triangulator block."""

from __future__ import annotations

import threading
import time
from pathlib import Path
from typing import Any

import pmt

from .. import messages
from ..arguments import FileName, finite_number
from ..formats import geojson
from ..formats.atomic import write_atomically
from ..maps.station_network import KEYS_READ, Network, Outcome
from ._message_block import FieldReader, MessageBlock

_FIX, _GEOJSON = pmt.intern("fix"), pmt.intern("geojson")
_read_doa = FieldReader(KEYS_READ)


class triangulator(MessageBlock):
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
        self._path = Path(path).expanduser().resolve() if path else None
        if self._path:
            geojson.require_replaceable(self._path)
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._timer: threading.Thread | None = None
        self._published: list[Outcome] = []
        self._has_news = False
        self._hurried: set[str] = set()
        super().__init__("triangulator")
        self.listen("doa", self._take_doa, sheds=True)
        self.message_port_register_out(_FIX)
        self.message_port_register_out(_GEOJSON)

    def start(self) -> bool:
        # A fix must expire even when no message comes to say so.
        self._stopping.clear()
        self._timer = threading.Thread(target=self._tick, name="triangulator", daemon=True)
        self._timer.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._timer:
            self._timer.join()
        self._publish()  # the file ends with the last bearings
        return True

    def _tick(self) -> None:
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
            fields, document = messages.to_pmt(outcome.fields()), geojson.encode(*outcomes)
            if self._path:
                self._save(self._path, document)
            if outcome.fix:
                for each in outcomes:
                    self.message_port_pub(_FIX, messages.to_pmt(each.fields()))
            elif outcome.left_out or outcome.status != "too_few_stations":
                self.warn("no fix", f"{outcome.status}; left out: {outcome.left_out or 'none'}")
            # Not a symbol: GNU Radio keeps every symbol until the process ends.
            payload = pmt.init_u8vector(len(document), list(document))
            self.message_port_pub(_GEOJSON, pmt.cons(fields, payload))

    def _save(self, path: Path, document: bytes) -> None:
        try:
            write_atomically(path, document)
        except OSError as error:
            self.warn(f"could not write {path}", error)
