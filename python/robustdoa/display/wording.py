"""The display's words and figures."""

from __future__ import annotations

from typing import Literal, NamedTuple

from ..angles import compass_deg, difference_deg
from .frame import Mark
from .model import View

Tone = Literal["good", "plain", "quiet", "warning", "fault"]

_NOTICEABLE_ERROR_DEG, _LARGE_ERROR_DEG = 2.0, 5.0


class Note(NamedTuple):
    text: str
    tone: Tone = "plain"


_STATUSES = {
    "no_signal": Note("No signal", "quiet"),
    "bad_samples": Note("Bad samples", "fault"),
    "too_few_channels": Note("Too few channels", "fault"),
}
_SEVERITIES: dict[str, Tone] = {"waiting": "plain", "error": "fault"}


def headline(view: View) -> Note:
    """The state of things in a word or two."""
    frame = view.frame
    if view.radio.severity != "ok" and (view.live or not view.radio.delivers):
        return _of_radio(view, view.radio.summary)
    if view.waiting:
        return Note("Waiting for data", "quiet")
    if view.silent_s is not None:
        return Note(f"No data for {_duration(view.silent_s)}", "warning")
    if frame.geometry_advice:
        return Note("Check the array", "fault")
    if frame.misfit_advice and frame.found:
        return Note("Poor fit", "warning")
    predicted = frame.found and all(mark.coasting for mark in frame.found)
    if predicted and frame.status in ("ok", "no_signal"):
        return Note("Coasting", "warning")
    if frame.status != "ok":
        return _STATUSES.get(frame.status, Note(frame.status[:24].replace("_", " "), "warning"))
    if not frame.found:
        return Note("Guess only", "warning") if frame.marks else _STATUSES["no_signal"]
    if frame.burst:
        return Note("Burst", "good")
    return Note(counted(len(frame.found), "source"), "good")


def advice(view: View) -> list[Note]:
    """Sentences on what is amiss, and what to do about it."""
    frame = view.frame
    notes = [_of_radio(view, view.radio.advice), Note(frame.geometry_advice, "fault")]
    if not frame.geometry_advice:
        notes.append(Note(frame.misfit_advice, "warning"))
    return [Note(_sentence(note.text), note.tone) for note in notes if note.text]


def status_line(view: View) -> list[Note]:
    """The most urgent first, since a narrow display drops the last."""
    frame, notes = view.frame, []
    if frame.bad_channels:
        channels = ", ".join(map(str, frame.bad_channels[:8]))
        more = "…" * (len(frame.bad_channels) > 8)
        notes.append(
            Note(f"Bad channel{_plural(len(frame.bad_channels))} {channels}{more}", "fault")
        )
    if frame.heading_deg is not None and frame.heading_stale:
        notes.append(Note("Heading stale", "warning"))
    if not frame.converged:
        notes.append(Note("Not converged", "warning"))
    if not frame.elevation_is_signed:
        notes.append(Note("Flat array: up may be down", "quiet"))
    if view.rms_error_deg is not None:
        notes.append(Note(f"RMS error {small(view.rms_error_deg)}", _tone_of(view.rms_error_deg)))
    measured = (mark.snr_db for mark in frame.found if not mark.coasting)
    if snrs_db := [snr_db for snr_db in measured if snr_db is not None]:
        notes.append(Note(_snr(max(snrs_db))))
    if view.blanked_fraction is not None:
        notes.append(Note(f"{view.blanked_fraction:.1%} blanked"))
    # Behind a blanker, an estimator seldom has anything left to reject.
    rejected = frame.outlier_fraction
    if rejected is not None and (view.blanked_fraction is None or round(rejected, 3)):
        notes.append(Note(f"{min(max(rejected, 0), 1):.1%} rejected"))
    if frame.heading_deg is not None:
        notes.append(Note(f"Heading {round(frame.heading_deg) % 360}°"))
    if frame.frequency_hz:
        notes.append(Note(f"{frame.frequency_hz / 1e6:.8g} MHz", "quiet"))
    return notes if view.live else [Note(note.text, "quiet") for note in notes]


def angle(view: View, azimuth_deg: float, decimals: int = 1) -> str:
    # Rounding before numbering turns 359.99 into 0.0, not 360.0.
    rounded_deg = round(azimuth_deg + view.turn_deg, decimals) - view.turn_deg
    return degrees(view.angle_deg(rounded_deg + 1e-9), decimals)


def degrees(angle_deg: float, decimals: int = 0) -> str:
    return minus(f"{round(angle_deg, decimals) + 0.0:.{decimals}f}°")


def error_bar(mark: Mark) -> str:
    return "" if mark.error_deg is None else f"± {small(max(mark.error_deg, 0.01))}"


def details(view: View, mark: Mark) -> list[Note]:
    """What stands under a bearing in the readout."""
    if mark.guess:
        return [Note("A blind guess", "warning")]
    notes = [] if mark.track_id is None else [Note(f"Track {mark.track_id}")]
    if mark.age_s is not None:
        return [*notes, Note(f"{mark.age_s:.1f} s ago", "quiet")]
    if mark.suspect:
        return [Note("Not to be trusted", "warning")]
    if mark.coasting:
        notes.append(Note("coasting", "warning"))
    if mark.elevation_deg is not None:
        notes.append(Note(_elevation(mark.elevation_deg, mark.elevation_error_deg)))
    if view.truth_deg:
        off_deg = min(abs(difference_deg(mark.azimuth_deg, truth)) for truth in view.truth_deg)
        notes.append(Note(f"{small(off_deg)} off", _tone_of(off_deg)))
    if view.frame.heading_deg is not None and not view.north_up:
        true_deg = compass_deg(round(mark.azimuth_deg + view.frame.heading_deg, 1))
        notes.append(
            Note(f"{true_deg:.1f}° true", "warning" if view.frame.heading_stale else "plain")
        )
    if mark.mirror_deg is not None:
        mirror_deg = compass_deg(round(mark.mirror_deg + view.turn_deg))
        notes.append(Note(f"or {degrees(mirror_deg)}", "quiet"))
    if mark.snr_db is not None and not mark.coasting:
        notes.append(Note(_snr(mark.snr_db), "quiet"))
    return notes


def _elevation(elevation_deg: float, error_deg: float | None) -> str:
    bar = "" if error_deg is None else f" ± {degrees(max(error_deg, 1))}"
    return f"{degrees(abs(elevation_deg))}{bar} {'down' if elevation_deg < 0 else 'up'}"


def _of_radio(view: View, text: str) -> Note:
    return Note(text, _SEVERITIES.get(view.radio.severity, "warning"))


def _sentence(text: str) -> str:
    text = " ".join(text.split()).removesuffix(".")
    return f"{text[:1].upper()}{text[1:]}."


def _tone_of(error_deg: float) -> Tone:
    if error_deg < _NOTICEABLE_ERROR_DEG:
        return "good"
    return "warning" if error_deg < _LARGE_ERROR_DEG else "fault"


def small(angle_deg: float) -> str:
    return degrees(angle_deg, 2 if angle_deg < 0.095 else 1 if angle_deg < 9.95 else 0)


def _snr(snr_db: float) -> str:
    return minus(f"SNR {round(min(max(snr_db, -999), 999))} dB")


def minus(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{_plural(count)}"


def _plural(count: int) -> str:
    return "" if count == 1 else "s"


def _duration(seconds: int) -> str:
    return f"{seconds} s" if seconds < 120 else f"{seconds // 60} min"
