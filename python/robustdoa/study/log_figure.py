"""The figure of `robustdoa plot`."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator, PercentFormatter
from numpy.typing import ArrayLike, NDArray

from .log_summary import Summary, Window

SIZE_INCHES = (11, 6.5)

_STRONGEST, _WEAKER, _DOUBTFUL, _IMPULSE = "#0b5fa5", "#1b9e77", "#8c8c8c", "#d95f02"
_INTERVAL_SIGMAS = 1.96
_WATERFALL_COLUMNS = 1200
_TIME_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))


def draw(figure: Figure, summary: Summary, title: str, clock: str) -> None:
    """Bearings against `clock`; for one window with a spectrum, that spectrum."""
    windows = [window for window in summary.windows if clock in window.clocks]
    thinned = f"; 1 in {summary.stride} is drawn" if summary.stride > 1 else ""
    counts = f"a bearing in {summary.measured:,} of {summary.count:,} windows{thinned}"
    figure.suptitle(f"{title}: {counts}", parse_math=False)
    if len(windows) == 1 and windows[0].spectrum_db is not None:
        _draw_spectrum(figure.subplots(), summary, windows[0])
        return
    is_raised = any(each.elevation_deg is not None for one in windows for each in one.readings)
    heights = (4, 2, 1, 1) if is_raised else (4, 1, 1)
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=(7, 1))
    bearings = figure.add_subplot(grid[0, 0])
    strips = [figure.add_subplot(grid[row, 0], sharex=bearings) for row in range(1, len(heights))]
    snr, rejected = strips[-2:]
    places, label = _places(np.array([window.clocks[clock] for window in windows]), clock)
    _draw_waterfall(bearings, summary, places, windows)
    _draw_sources(bearings, strips[0] if is_raised else None, snr, summary, places, windows)
    _draw_histogram(figure.add_subplot(grid[0, 1], sharey=bearings), summary)
    shares = [window.outlier_fraction for window in windows]
    rejected.plot(places, shares, ".", color=_IMPULSE, markersize=3)
    rejected.yaxis.set_major_formatter(PercentFormatter(1))
    rejected.set(xlabel=label, ylabel="Rejected")
    rejected.set_ylim(0, max(0.01, 1.1 * rejected.get_ylim()[1]))
    snr.set_ylabel("SNR (dB)")
    bearings.set(ylabel=_angle_label(summary), ylim=summary.limits_deg)
    bearings.yaxis.set_major_locator(MultipleLocator(30))
    for axes in (bearings, *strips):
        axes.grid(alpha=0.25)
        axes.tick_params(labelbottom=axes is rejected)
    key = figure.add_subplot(grid[1:, 1])
    key.set_axis_off()
    handles, labels = bearings.get_legend_handles_labels()
    key.legend(handles, labels, loc="upper left", frameon=False, fontsize="small", borderaxespad=0)
    figure.align_ylabels()


def _places(values: NDArray[np.float64], clock: str) -> tuple[NDArray[np.float64], str]:
    """Where each window goes on the horizontal axis, and that axis's label."""
    if clock in ("offset", "window"):
        return values, "Sample" if clock == "offset" else "Window"
    start, span_s = values.min(), np.ptp(values)
    unit, unit_s = next((each for each in _TIME_UNITS if span_s > 5 * each[1]), _TIME_UNITS[-1])
    origin = f"{start:g} s"
    if 1e9 < start < 1e11:
        origin = f"{datetime.datetime.fromtimestamp(start, datetime.timezone.utc):%F %T} UTC"
    name = "Time" if clock == "time" else "Time of logging"
    return (values - start) / unit_s, f"{name} ({unit}) from {origin}"


def _draw_sources(
    bearings: Axes,
    elevations: Axes | None,
    snr: Axes,
    summary: Summary,
    places: ArrayLike,
    windows: list[Window],
) -> None:
    kinds: dict[tuple[str, str], list[tuple[float | None, ...]]] = {
        ("Coasting, blind\nor stale heading", _DOUBTFUL): [],
        ("Weaker", _WEAKER): [],
        ("Strongest", _STRONGEST): [],
    }
    doubtful, weaker, strongest = kinds.values()
    for place, window in zip(np.asarray(places), windows, strict=True):
        for rank, each in enumerate(window.readings):
            points = doubtful if each.doubt else weaker if rank else strongest
            elevation = each.elevation_deg, each.elevation_sigma_deg
            points.append((place, each.azimuth_deg, each.sigma_deg, each.snr_db, *elevation))
    size = 7 if len(windows) < 100 else 3
    for (label, colour), points in kinds.items():
        if not points:
            continue
        at, angles_deg, sigmas_deg, snrs_db, ups_deg, up_sigmas_deg = np.array(points, float).T
        angles_deg = _wrapped(angles_deg, summary)
        style: dict[str, Any] = {"color": colour, "markersize": size}
        bearings.plot(at, angles_deg, ".", label=label, **style)
        if points is not doubtful:
            reach_deg = _INTERVAL_SIGMAS * sigmas_deg
            bearings.vlines(at, angles_deg - reach_deg, angles_deg + reach_deg, colour, alpha=0.25)
            snr.plot(at, snrs_db, ".", **style)
        if elevations:
            elevations.plot(at, ups_deg, ".", **style)
            elevations.set_ylabel("Elevation (°)")
            ends_deg = ups_deg + np.outer([-1, 1], _INTERVAL_SIGMAS * up_sigmas_deg)
            elevations.vlines(at, *ends_deg.clip(-90, 90), colour, alpha=0.25)
    impulses_deg = _wrapped([window.impulse_deg for window in windows], summary)
    if np.isfinite(impulses_deg).any():
        bearings.plot(places, impulses_deg, "x", color=_IMPULSE, markersize=3, label="Impulses")


def _draw_waterfall(
    axes: Axes, summary: Summary, places: NDArray[np.float64], windows: list[Window]
) -> None:
    """Each column is the nearest window's spectrum above its floor, or blank in a gap."""
    spectra = {
        place: window.spectrum_db - np.fmin.reduce(window.spectrum_db)
        for place, window in zip(places, windows, strict=True)
        if window.spectrum_db is not None and window.is_measured
    }
    if len(spectra) < 2:
        return
    at = np.array(sorted(spectra))
    step = max(np.median(np.diff(np.unique(places))), np.ptp(at) / _WATERFALL_COLUMNS)
    columns = np.linspace(at[0] - step / 2, at[-1] + step / 2, _WATERFALL_COLUMNS)
    nearest = at[np.searchsorted((at[1:] + at[:-1]) / 2, columns)]
    lowest, highest = summary.limits_deg
    image = np.array([spectra[place] for place in nearest])[:, np.arange(lowest, highest + 1) % 360]
    image[np.abs(nearest - columns) > step] = np.nan
    extent = (columns[0], columns[-1], lowest - 0.5, highest + 0.5)
    # The scale runs on past the peaks, so that they stay paler than the points upon them.
    shades: dict[str, Any] = {"cmap": "Greys", "vmin": 0, "vmax": 2 * max(np.nanmax(image), 1)}
    axes.imshow(image.T, origin="lower", aspect="auto", extent=extent, **shades)
    axes.use_sticky_edges = False


def _draw_histogram(axes: Axes, summary: Summary) -> None:
    lowest, highest = summary.limits_deg
    degrees = np.arange(lowest, highest + 1)
    counts = summary.histogram[degrees % 360]
    axes.fill_betweenx(degrees, counts, step="mid", color=_STRONGEST, linewidth=0.8)
    axes.set(title="Count", xlim=(0, 1.05 * max(counts.max(), 1)))
    axes.title.set_fontsize("medium")
    axes.locator_params("x", nbins=2, integer=True)
    axes.tick_params(labelleft=False)
    axes.grid(alpha=0.25)


def _draw_spectrum(axes: Any, summary: Summary, window: Window) -> None:
    lowest, highest = summary.limits_deg
    degrees = np.arange(lowest, highest + 1)
    axes.plot(degrees, np.asarray(window.spectrum_db)[degrees % 360], color="black", linewidth=1.2)
    for rank, reading in enumerate(window.readings):
        colour = _DOUBTFUL if reading.doubt else _WEAKER if rank else _STRONGEST
        angle_deg = float(_wrapped(reading.azimuth_deg, summary))
        label = f"{angle_deg:.1f}° ± {reading.sigma_deg:.2f}° {reading.doubt}".replace("_", " ")
        if reading.elevation_deg is not None:
            label += f" at elevation {reading.elevation_deg:.1f}°"
        axes.axvline(angle_deg, color=colour, label=label)
        if not reading.doubt:
            reach_deg = _INTERVAL_SIGMAS * reading.sigma_deg
            axes.axvspan(angle_deg - reach_deg, angle_deg + reach_deg, color=colour, alpha=0.2)
    if np.isfinite(window.impulse_deg):
        impulse_deg = float(_wrapped(window.impulse_deg, summary))
        axes.axvline(impulse_deg, color=_IMPULSE, linestyle=":", label="Impulses")
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    axes.set(xlabel=_angle_label(summary), xlim=(lowest, highest), ylabel="Spectrum (dB)")
    axes.xaxis.set_major_locator(MultipleLocator(30))
    axes.grid(alpha=0.25)


def _wrapped(angles_deg: ArrayLike, summary: Summary) -> NDArray[np.float64]:
    lowest = summary.limits_deg[0]
    return (np.asarray(angles_deg) - lowest) % 360 + lowest


def _angle_label(summary: Summary) -> str:
    return "True bearing (°)" if summary.true_bearings else "Azimuth (° clockwise from forward)"
