"""The picture of `robustdoa locate`."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..geodesy import LocalMap
from ..maps.hunt import Finding
from ..maps.location import CONTOURS, Location, map_around, points_of
from ..maps.route_model import Points, RouteModel
from ..maps.triangulation import CONFIDENCE, Floats

_ROW_INCHES = (11, 5.5)
_ROUTE, _DIRECT, _REFLECTED = "#222222", "#0b5fa5", "#8c8c8c"
_MOST_RAYS = 120


def draw(figure: Figure, findings: Sequence[Finding]) -> None:
    """A row for each hunt: the drive, and the region."""
    figure.set_size_inches(_ROW_INCHES[0], _ROW_INCHES[1] * len(findings))
    rows = figure.subplots(len(findings), 2, squeeze=False)
    for finding, (whole, close) in zip(findings, rows, strict=True):
        location = finding.location
        places = [place for route in finding.routes.values() for place in route]
        if location:
            peak = location.likelihood.peak
            for axes in (whole, close):
                _draw_drive(axes, finding, location.around, peak)
                widest = _draw_likelihood(axes, location)
            _frame(whole, np.r_[points_of(places, location.around) - peak, 0])
            _frame(close, widest)
            position = f"{location.latitude_deg:.5f}, {location.longitude_deg:.5f}"
            whole.set_title(f"{finding.name}: {position}")
            close.set_title(location.region_in_words())
            close.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
            continue
        whole.set_title(f"{finding.name}: no fix")
        close.set_axis_off()
        close.text(0, 0.5, textwrap.fill(finding.fields()["advice"], 45), size="large")
        if places:
            around = map_around(places)
            _draw_drive(whole, finding, around, 0)
            _frame(whole, points_of(places, around))


def _draw_drive(axes: Axes, finding: Finding, around: LocalMap, origin: complex) -> None:
    for number, route in enumerate(finding.routes.values()):
        corners = _km(points_of(route, around) - origin).T
        label = None if number else "Route"
        axes.plot(*corners, "o-", color=_ROUTE, markevery=[-1], markersize=5, label=label, zorder=3)
    if not finding.sightings:
        return
    model = RouteModel(finding.sightings, around)
    starts = model.points - origin
    agrees = finding.location.agrees if finding.location else np.ones(len(starts), bool)
    # A reflection is a stub; the others run past the position.
    lengths_m = np.where(agrees, 1.3 * abs(starts) + 100, 0.1 * abs(starts).max())
    rays = _km(np.column_stack([starts, starts + lengths_m * np.exp(1j * model.bearings)]))
    drawn = np.arange(len(starts)) % (1 + len(starts) // _MOST_RAYS) == 0
    for chosen, colour, name in ((agrees, _DIRECT, "Bearing"), (~agrees, _REFLECTED, "Reflection")):
        style = {"colors": colour, "linewidths": 0.6, "alpha": 0.4, "label": name, "zorder": 1}
        axes.add_collection(LineCollection(rays[chosen & drawn], **style))


def _draw_likelihood(axes: Axes, location: Location) -> Points:
    """Returns the outline of the widest region."""
    likelihood, confidences = location.likelihood, sorted((*CONTOURS, CONFIDENCE), reverse=True)
    outlines = []
    for confidence, shade in zip(confidences, np.linspace(0.1, 0.9, len(confidences)), strict=True):
        parts = likelihood.outlines(likelihood.region(confidence)[0])
        rings = [np.r_[ring, ring[0]] - likelihood.peak for part in parts for ring in part]
        outlines += rings
        shape = Path.make_compound_path(*(Path(_km(ring), closed=True) for ring in rings))
        edge = _ROUTE if confidence == CONFIDENCE else "none"
        style = {"facecolor": colormaps["YlOrRd"](shade, 0.85), "edgecolor": edge, "zorder": 2}
        axes.add_patch(PathPatch(shape, label=f"{confidence:.0%}", **style))
    axes.plot(0, 0, "P", color="white", markeredgecolor=_ROUTE, label="Position", zorder=4)
    return np.concatenate(outlines)


def _frame(axes: Axes, points: Points) -> None:
    low, high = _km(points).min(axis=0), _km(points).max(axis=0)
    (east, north), half = (low + high) / 2, 0.6 * max(*(high - low), 0.02)
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.set(xlabel="East (km)", ylabel="North (km)")


def _km(points: Points) -> Floats:
    return np.stack([points.imag, points.real], axis=-1) / 1e3
