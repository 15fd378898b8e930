"""What the page shows, from the messages of a flowgraph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..angles import compass_deg, difference_deg
from ..bearing_colours import hues
from ..display import band_wording, wording
from ..display.band_model import BandModel, Channel, Emitter
from ..display.frame import SIGMAS_FOR_95_PERCENT
from ..display.wording import Note
from ..frequencies import MAX_FREQUENCIES, SAME_FREQUENCY_HZ
from ..maps.latest_bearing import Board
from ..readings import readings_of
from ..station import POSITION_KEYS, Station, checked_report

Fields = Mapping[str, Any]

_HISTORY_S = 60.0
# Several windows of a scanner, and several reports of a GPS receiver.
_SILENCE_S = 5.0
# A track waits for its heading, so it trails the scanner by up to a second of a vehicle's turn.
_SAME_DEG, _TRACK_LIFE_S = 30.0, 1.5


class View:
    """Takes messages as plain dictionaries, in bounded memory. It is for one thread at a time.

    Args:
        followed: A channel to follow, if it proves to be in the band.
    """

    def __init__(self, followed: Channel | None = None) -> None:
        self.band = BandModel(_HISTORY_S, _SILENCE_S)
        self.band.selection = followed
        self.board = Board(Station("", None, None, None))
        self._radio: Fields = {}
        self._learner: Fields | None = None
        # Each of these is kept with the time that it came.
        self._fit: tuple[float, Fields] = -math.inf, {}
        self._gps: tuple[float, Fields] = -math.inf, {}
        self._tracked: tuple[float, Fields] = -math.inf, {}
        self._track: tuple[float, Fields] = -math.inf, {}
        self._hunts: dict[int, tuple[int, float, bytes]] = {}
        #: The last true bearing of each listed signal, by its id.
        self._bearings_deg: dict[int, float] = {}

    def take_signals(self, fields: Fields, now_s: float) -> None:
        channel = self.band.selection
        self.band.take(fields, now_s)
        if channel and self.band.window:  # the transmitter does not move with the tuner
            band = self.band.window.band
            reach_hz = abs(channel.frequency_hz - band.centre_hz) + channel.bandwidth_hz / 2
            self.band.selection = channel if reach_hz <= band.rate_hz / 2 else None
        self._know_again(self._position(now_s)["heading_deg"])

    def take_doa(self, fields: Fields, now_s: float) -> None:
        self.board.post(fields, now_s)
        self._tracked = now_s, fields
        channel, emitter = self.band.selection, self.followed(now_s)
        if channel and emitter and _holds(channel, fields.get("frequency_hz", math.nan)):
            heard_deg = emitter.last.azimuth_deg  # a channel may hold several transmitters
            tracks = [one for one in readings_of(fields) if not one.doubt]
            tracks.sort(key=lambda one: abs(difference_deg(one.azimuth_deg, heard_deg)))
            if tracks and abs(difference_deg(tracks[0].azimuth_deg, heard_deg)) < _SAME_DEG:
                track = {"azimuth_deg": tracks[0].azimuth_deg, "sigma_deg": tracks[0].sigma_deg}
                if "heading_deg" in fields and not fields.get("heading_stale"):
                    track["bearing_deg"] = compass_deg(
                        tracks[0].azimuth_deg + fields["heading_deg"]
                    )
                self._track = now_s, track

    def take_fit(self, fields: Fields, now_s: float) -> None:
        self._fit = now_s, fields

    def take_status(self, fields: Fields, now_s: float) -> None:
        if fields.get("origin") == "learner":
            self._learner = fields
        else:
            self.band.take_status(fields, now_s)
            if fields.get("origin") == "radio":
                self._radio = fields

    def take_position(self, fields: Fields, now_s: float) -> None:
        report = checked_report(fields)
        self.board.station.report(fields, now_s)
        self._gps = now_s, report

    def take_map(self, fields: Fields, document: bytes) -> None:
        hunt = fields["hunt"]
        self._hunts.pop(hunt, None)
        if fields["status"] != "cleared":
            self._hunts[hunt] = fields.get("bearings", 0), float(fields["frequency_hz"]), document
        if len(self._hunts) > MAX_FREQUENCIES:
            del self._hunts[next(iter(self._hunts))]

    def follow(self, signal_id: int | None) -> None:
        """Raises ValueError, and changes nothing, if there is no such signal."""
        emitter = next((one for one in self.band.emitters if one.signal_id == signal_id), None)
        if signal_id is not None and not emitter:
            raise ValueError("that signal has gone; choose one from the list")
        self._track = -math.inf, {}
        self.band.selection = self.band.selected_id = None
        if emitter:
            self.band.select(emitter)

    def hunt(self) -> tuple[float, bytes] | None:
        """The frequency and the GeoJSON document of the hunt for the followed signal."""
        if not (channel := self.band.selection):
            return None
        near = [hunt for hunt in self._hunts.values() if _holds(channel, hunt[1])]
        return max(near)[1:] if near else None  # a sideband may have a small hunt of its own

    def signals(self, now_s: float) -> list[dict[str, Any]]:
        return [self._signal(emitter) for emitter in self._heard(now_s)]

    def state(self, now_s: float) -> dict[str, Any]:
        view, fit = self.band.state.view(now_s), _recent(self._fit, now_s)
        frame = replace(
            view.frame,
            frequency_hz=None,
            geometry_advice=fit.get("geometry_advice", ""),
            misfit_advice=fit.get("misfit_advice", "") if self.band.selection else "",
        )
        view = replace(view, frame=frame)
        position = self._position(now_s)
        notes = [self._gps_note(position, now_s), *band_wording.warnings(self.band)]
        notes += wording.status_line(view)
        if self.band.selection and math.isfinite(misfit := fit.get("misfit", math.nan)):
            notes.append(Note(f"Misfit {misfit:.0%}"))
        if lost := self._radio.get("frames_lost"):
            notes.append(Note(f"{wording.counted(lost, 'frame')} lost", "warning"))
        band = self.band.window.band if self.band.window else None
        return {
            "headline": band_wording.headline(view, self.band)._asdict(),
            "advice": [note._asdict() for note in wording.advice(view)],
            "notes": [note._asdict() for note in notes],
            "band": band and {"center_frequency_hz": band.centre_hz, "width_hz": band.rate_hz},
            "signals": self.signals(now_s),
            "followed": self._following(now_s),
            "position": position,
            "radio": self._radio,
            "learner": self._learner,
        }

    def followed(self, now_s: float) -> Emitter | None:
        """After a silence a transmitter comes back under a new id, in the same channel."""
        channel, emitters = self.band.selection, self._heard(now_s)
        same = [one for one in emitters if one.signal_id == self.band.selected_id]
        near = [one for one in emitters if channel and _holds(channel, one.frequency_hz)]
        return max(same or near, key=lambda one: one.last.snr_db, default=None)

    def _position(self, now_s: float) -> dict[str, Any]:
        tracked = dict(_recent(self._tracked, now_s))
        if tracked.get("heading_stale"):
            tracked.pop("heading_deg", None)
        known = {**tracked, **_recent(self._gps, now_s)}
        return {key: known.get(key) for key in (*POSITION_KEYS, "heading_deg")}

    def _know_again(self, heading_deg: float | None) -> None:
        """A scanner knows no heading, so what was silent through a turn comes back under a new id.

        Its old row is the silent one on its channel that had the same true bearing.
        """
        before_deg, emitters = self._bearings_deg, self.band.emitters
        silent = [one for one in emitters if one.age_s and one.signal_id in before_deg]
        self._bearings_deg = {one.signal_id: before_deg[one.signal_id] for one in silent}
        for one in emitters:
            if one.age_s or heading_deg is None:
                continue
            bearing_deg = self._bearings_deg[one.signal_id] = one.last.azimuth_deg + heading_deg
            for old in silent[:] if one.signal_id not in before_deg else ():
                turn_deg = difference_deg(bearing_deg, before_deg[old.signal_id])
                if _holds(old, one.frequency_hz) and abs(turn_deg) < _SAME_DEG:
                    silent.remove(old)
                    self.band.forget(old.signal_id)
                    if self.band.selected_id == old.signal_id:
                        self.band.selected_id = one.signal_id

    def _heard(self, now_s: float) -> list[Emitter]:
        return self.band.heard(now_s) if self.band.state.view(now_s).silent_s is None else []

    def _following(self, now_s: float) -> dict[str, Any] | None:
        if not self.band.selection:
            return None
        fields = self.band.selection._asdict()
        if emitter := self.followed(now_s):
            track = _recent(self._track, now_s, _TRACK_LIFE_S + emitter.age_s)
            sigma_deg = track.get("sigma_deg") or emitter.last.sigma_deg
            fields |= {
                "signal_id": emitter.signal_id,
                "azimuth_deg": track.get("azimuth_deg", emitter.last.azimuth_deg),
                "error_deg": SIGMAS_FOR_95_PERCENT * sigma_deg,
                "bearing_deg": track.get("bearing_deg"),
                "age_s": emitter.age_s,
            }
        return fields

    def _signal(self, emitter: Emitter) -> dict[str, Any]:
        sector = self.band.window.band.sector if self.band.window else None
        return emitter.last._asdict() | {
            "frequency_hz": emitter.frequency_hz,
            "bandwidth_hz": emitter.bandwidth_hz,
            "burst": bool(emitter.last.burst),
            "signal_id": emitter.signal_id,
            "kind": emitter.kind,
            "age_s": emitter.age_s,
            "colour": "#" + hues(emitter.last.azimuth_deg, sector).tobytes().hex(),
        }

    def _gps_note(self, position: Fields, now_s: float) -> Note:
        if self._gps[1] and not _recent(self._gps, now_s):
            return Note("GPS lost", "warning")
        if position["latitude_deg"] is None:
            return Note("No GPS position", "warning")
        if position["heading_deg"] is None:
            return Note("No heading until you move", "warning")
        source = "GPS" if self._gps[1] else "Fixed"
        return Note(f"{source}, heading {round(position['heading_deg']) % 360}°")


def _recent(kept: tuple[float, Fields], now_s: float, life_s: float = _SILENCE_S) -> Fields:
    return kept[1] if now_s - kept[0] < life_s else {}


def _holds(channel: Channel | Emitter, frequency_hz: float) -> bool:
    reach_hz = max(channel.bandwidth_hz / 2, SAME_FREQUENCY_HZ)
    return abs(frequency_hz - channel.frequency_hz) <= reach_hz
