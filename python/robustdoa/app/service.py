"""Keeps a station's flowgraph in step with its settings."""

from __future__ import annotations

import gc
import os
import shutil
import threading
import time
import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..maps.hunt import Hunts
from ..web.guard import new_token
from ..web.site import Site
from .receiver import Receiver
from .settings import LOWEST_RATE_HZ, PAGE_KEYS, Settings, write_settings

# A recording leaves this much of its disk, so that settings can still be saved and the system
# boots. It is a few seconds of a KrakenSDR's samples, and so many polls.
_SPARE_BYTES = 200e6
_UNCALIBRATED = (
    "A USRP's channels differ in phase, so its bearings are wrong until the settings name a "
    "calibration or a circle is driven."
)


def lasting_token(path: Path) -> str:
    """One that is kept in a private file, so that the phone's bookmark outlives a restart."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+") as file:
        if not (token := file.read().strip()):
            print(token := new_token(), file=file)
    return token


class Service:
    """Runs from its making until `close`. With no array yet, only the page does.

    Args:
        path: Where changed settings are saved. The learned response is kept beside it.
    """

    def __init__(self, settings: Settings, path: Path, site: Site) -> None:
        self.settings, self._path, self._site = settings, path, site
        self._response_path = path.with_name(f"{path.stem}-response.json")
        self.receiver: Receiver | None = None
        self._recording: Path | None = None
        self._lesson_note = self._disk_note = ""
        self._hunts = Hunts()
        self._lock = threading.Lock()
        self._restart(settings)
        site.describe = self.describe
        site.commands |= {"settings": self.change, "record": self.record, "forget": self.forget}
        if settings.source != "recording":
            site.commands["tune"] = self.change

    def describe(self) -> dict[str, Any]:
        settings, receiver, path = self.settings, self.receiver, self._recording
        error = (receiver and receiver.recorder.error()) or self._disk_note or None
        is_corrected = settings.calibration or self._response_path.exists()
        return {
            "settings": {key: getattr(settings, key) for key in PAGE_KEYS},
            "source": settings.source,
            "needs_array": not _can_run(settings),
            "recording": path.name if path and not error else None,
            "recording_error": error,
            "response": f"{self._lesson_note} {receiver.response_note}".strip() if receiver else "",
            "warning": _UNCALIBRATED if settings.source == "usrp" and not is_corrected else None,
            "truth": receiver.truth if receiver else None,
        }

    def change(self, changes: dict[str, Any]) -> None:
        """Saves and applies a request's settings, or raises and leaves the old ones."""
        with self._lock:
            old, new = self.settings, self.settings.changed(changes)
            if old.array and not new.array:
                raise ValueError("the array can be changed, but not removed")
            write_settings(self._path, new)
            try:
                self._apply(old, new)
            except (ValueError, TypeError, OSError, RuntimeError) as error:
                traceback.clear_frames(error.__traceback__)  # which may hold the radio open
                write_settings(self._path, old)
                self._apply(new, old)
                raise ValueError(str(error)) from error
            self.settings = new

    def record(self, fields: dict[str, Any]) -> None:
        if fields.keys() != {"on"} or not isinstance(fields["on"], bool):
            raise ValueError('send {"on": true} or {"on": false}; the station names the file')
        with self._lock:
            if not self.receiver:
                raise ValueError("describe the array first")
            if not fields["on"]:
                self.receiver.recorder.close()
                self._recording = None
            elif not self.describe()["recording"]:
                folder = self._path.parent / Path(self.settings.recordings).expanduser()
                folder.mkdir(parents=True, exist_ok=True)
                if _is_full(folder):
                    raise OSError(f"the disk is nearly full; delete recordings in {folder}")
                path = folder / time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
                self.receiver.recorder.open(path)
                self._recording, self._disk_note = path, ""

    def forget(self, _: dict[str, Any]) -> None:
        """Goes back to plane waves. The response is set aside, not deleted."""
        with self._lock:
            if not self._response_path.exists():
                raise ValueError("no response has been learned")
            self._response_path.replace(self._response_path.with_suffix(".old.json"))
            self._lesson_note = ""
            self._restart(self.settings)

    def poll(self) -> None:
        """Builds anew for a response that has been learned, or a radio that has another rate.

        Stops a recording before it fills the disk.
        """
        with self._lock:
            if not (receiver := self.receiver):
                return
            if self._recording and _is_full(self._recording.parent):
                receiver.recorder.close()
                self._recording = None
                self._disk_note = "The recording was stopped, since the disk is nearly full."
            with self._site.view() as view:
                rate_hz = view.band.window.band.rate_hz if view.band.window else receiver.rate_hz
            if (status := receiver.learner.status())["state"] == "saved":
                self._lesson_note = f"{status['summary']}. {status.get('advice', '')}".strip()
            elif receiver.radio and rate_hz != receiver.rate_hz and rate_hz >= LOWEST_RATE_HZ:
                self.settings = replace(self.settings, sample_rate_hz=rate_hz)
            else:
                return
            del receiver
            self._restart(self.settings)

    def close(self) -> None:
        with self._lock:
            self._stop()

    def _apply(self, old: Settings, new: Settings) -> None:
        radio = self.receiver.radio if self.receiver else None
        if radio and replace(old, frequency_hz=new.frequency_hz, gain_db=new.gain_db) == new:
            if new.frequency_hz != old.frequency_hz:
                radio.set_frequency_hz(new.frequency_hz)
            if new.gain_db != old.gain_db:
                radio.set_gain_db(new.gain_db)
        elif replace(old, gain_db=new.gain_db) != new:
            del radio
            self._restart(new)

    def _restart(self, settings: Settings) -> None:
        self._stop()  # first, since a radio cannot be opened twice
        gc.collect()  # which frees the old flowgraph
        self._site.clear()
        if _can_run(settings):
            receiver = Receiver(
                settings, self._site, self._path.parent, self._response_path, self._hunts
            )
            receiver.start()
            self.receiver = receiver

    def _stop(self) -> None:
        receiver, self.receiver, self._recording = self.receiver, None, None
        if receiver:
            receiver.close()


def _is_full(folder: Path) -> bool:
    try:
        return shutil.disk_usage(folder).free < _SPARE_BYTES
    except OSError:  # it has been unplugged, which the recorder will tell
        return False


def _can_run(settings: Settings) -> bool:
    return settings.array is not None or settings.source == "recording"
