"""The Locator block."""

from __future__ import annotations

import threading
import time
from typing import Any

from ..arguments import FileName, finite_number, number_between, one_of
from ..formats import geojson
from ..maps.hunt import Finding, Hunt, Hunts
from ..maps.location import BY_EYE_DEG, DEFAULT_RANGE_M, Search
from ..maps.station_network import KEYS_READ
from ._map_block import MapBlock
from ._message_block import FieldReader

_read_doa, _read_command = FieldReader(KEYS_READ), FieldReader(("command", "frequency_hz"))
# The fits rest for so many times as long as they work, which leaves the radio its processor.
_REST = 3
_LAST_FITS_S = 2.0


class locator(MapBlock):
    """Locates a transmitter on each frequency from the Bearing Tracker of a moving station.

    The port "fix" sends a dictionary for each new position. The port "geojson" sends a PDU with
    one hunt's map whenever that changes. The port "command" takes a dictionary whose "command" is
    "clear", with a "frequency_hz" or for all; "follow", to update that of "frequency_hz" between
    the others; or "send", for every map again.

    Args:
        path: A file to keep the latest GeoJSON document in; "" or None is no file.
        interval_s: The least time between a hunt's updates.
        max_range_m: How far beyond the route a transmitter can be.
        mounting_sigma_deg: How far askew an array may be, as a deviation: 3 if it was placed by
            eye, and 0.5 if it was aligned on a known transmitter.
        hunts: Those of an earlier Locator, to carry on with.
    """

    def __init__(
        self,
        path: FileName | None = None,
        *,
        interval_s: float = 2.0,
        max_range_m: float = DEFAULT_RANGE_M,
        mounting_sigma_deg: float = BY_EYE_DEG,
        hunts: Hunts | None = None,
    ) -> None:
        self._interval_s = number_between("interval_s", interval_s, 0.01, 3600)
        self._search = Search(max_range_m, mounting_sigma_deg)
        self._hunts = hunts or Hunts()
        self._followed_hz: float | None = None
        #: Each hunt's last update, with its revision.
        self._shown: dict[Hunt, tuple[int, Finding]] = {}
        self._lock = threading.Lock()  # for the hunts
        self._showing = threading.Lock()  # for what is shown, so that no update follows a clearing
        super().__init__("locator", path, geojson.HUNT_FORMAT)
        self.listen("doa", self._take_doa, sheds=True)
        self.listen("command", self._take_command)

    def clear(self, frequency_hz: float | None = None) -> None:
        """Forgets the hunt on a frequency, or every hunt."""
        with self._lock:
            if frequency_hz is None:
                chosen = list(self._hunts)
            elif hunt := self._hunts.find(finite_number("frequency_hz", frequency_hz)):
                chosen = [hunt]
            else:
                raise ValueError(f"there is no hunt at {frequency_hz:.0f} Hz")
            for hunt in chosen:
                self._hunts.forget(hunt)
        self._withdraw()
        self._save_all()

    def stop(self) -> bool:
        super().stop()
        if self._path:  # it ends with the last bearings, unless that would hold up the exit
            deadline_s = time.monotonic() + _LAST_FITS_S
            for hunt in self._changed():
                if time.monotonic() < deadline_s:
                    self._update(hunt)
            self._save_all()
        return True

    def _take_doa(self, message: Any) -> None:
        fields = _read_doa(message)
        with self._lock:
            self._hunts.add(fields)

    def _take_command(self, message: Any) -> None:
        fields = _read_command(message)
        command = one_of("command", fields.get("command"), ("clear", "follow", "send"))
        if command == "clear":
            self.clear(fields.get("frequency_hz"))
        elif command == "follow":
            self._followed_hz = fields.get("frequency_hz")
        else:
            with self._showing:
                for _, finding in self._shown.values():
                    self._send(finding)

    def _run(self) -> None:
        while not self._stopping.wait(self._interval_s):
            self._withdraw()
            changed = self._changed()
            followed_s = time.monotonic()
            for hunt in changed:
                began_s = time.thread_time()
                self._update(hunt)
                if time.monotonic() - followed_s > self._interval_s:  # a round may take minutes
                    followed_s = time.monotonic()
                    self._update_followed()
                if hunt is changed[-1]:
                    self._save_all()
                if self._stopping.wait(_REST * (time.thread_time() - began_s)):
                    return

    def _update_followed(self) -> None:
        with self._lock:
            hunt = None if self._followed_hz is None else self._hunts.find(self._followed_hz)
        if hunt and hunt in self._changed():
            self._update(hunt)

    def _changed(self) -> list[Hunt]:
        with self._showing, self._lock:
            revisions = {hunt: revision for hunt, (revision, _) in self._shown.items()}
            return [hunt for hunt in self._hunts if hunt.revision != revisions.get(hunt, 0)]

    def _update(self, hunt: Hunt) -> None:
        with self._lock:
            revision, finding = hunt.revision, hunt.finding()
        try:
            finding = finding.located(self._search)
            document = geojson.encode_hunts(finding)
        except Exception as error:  # one that escaped would end every hunt
            self.warn(f"could not locate {finding.name}", error)
            return
        with self._showing:
            with self._lock:
                if hunt not in self._hunts:
                    return
            self._shown[hunt] = revision, finding
            if finding.location:
                self.send_fix(finding.fields())
            self.send_map(finding.fields(), document)

    def _withdraw(self) -> None:
        """Tells of the hunts that were cleared, or gave way to newer frequencies."""
        with self._showing:
            with self._lock:
                gone = self._shown.keys() - set(self._hunts)
            for hunt in gone:
                _, last = self._shown.pop(hunt)
                self._send(Finding(last.hunt, "cleared", last.frequency_hz))

    def _send(self, finding: Finding) -> None:
        self.send_map(finding.fields(), geojson.encode_hunts(finding))

    def _save_all(self) -> None:
        if self._path:
            with self._showing:
                self.save(geojson.encode_hunts(*(finding for _, finding in self._shown.values())))
