"""The Band Display's words and figures."""

from __future__ import annotations

from . import wording
from .band_model import BandModel, Emitter
from .frame import SIGMAS_FOR_95_PERCENT
from .model import View
from .wording import Note

COLUMNS = ("MHz", "Width", "Azimuth", "±", "SNR", "")


def headline(view: View, model: BandModel) -> Note:
    is_well = view.live and view.radio.severity == "ok" and not view.frame.geometry_advice
    if not (is_well and model.window and view.frame.status in ("ok", "no_signal")):
        return wording.headline(view)
    if model.window.clipped_channels:
        return Note("Clipping", "warning")
    if not model.emitters:
        return wording.headline(view)
    return Note(wording.counted(len(model.emitters), "signal"), "good")


def warnings(model: BandModel) -> list[Note]:
    notes = []
    if model.window and model.window.clipped_channels:
        notes.append(Note("Clipping makes false signals: lower the gain", "warning"))
    if model.window and model.window.truncated:
        notes.append(Note("Only the strongest are listed", "warning"))
    return notes


def status_line(view: View, model: BandModel) -> list[Note]:
    notes = warnings(model)
    if model.selection:
        frequency_hz, width_hz = model.selection
        notes.append(Note(f"Selected {megahertz(frequency_hz)} MHz, {width(width_hz)} wide"))
    elif model.emitters:
        notes.append(Note("Click a signal to select it; scroll to zoom", "quiet"))
    return notes + wording.status_line(view)


def row(emitter: Emitter) -> tuple[str, ...]:
    """A cell for each of `COLUMNS`."""
    last = emitter.last
    return (
        megahertz(emitter.frequency_hz),
        width(emitter.bandwidth_hz),
        wording.degrees(last.azimuth_deg, 1),
        wording.small(max(SIGMAS_FOR_95_PERCENT * last.sigma_deg, 0.01)),
        wording.minus(f"{round(last.snr_db)} dB"),
        "" if emitter.kind == "steady" else emitter.kind,
    )


def megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.4f}"


def width(width_hz: float) -> str:
    if width_hz >= 999.5e3:
        return f"{width_hz / 1e6:.2f} MHz"
    if width_hz < 995:
        return f"{round(width_hz, -1):.0f} Hz"
    return f"{width_hz / 1e3:.{1 if width_hz < 9950 else 0}f} kHz"
