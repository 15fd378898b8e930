"""The figure of `robustdoa learn`."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ..learning.lesson import Lesson

_SIZE_INCHES = (10, 6)
_BEFORE, _AFTER, _ODD = "#d95f02", "#0b5fa5", "#8c8c8c"
# The least misfit that the logarithmic axis shows.
_FLOOR = 1e-7


def draw(figure: Figure, lesson: Lesson) -> None:
    """The errors and misfits of the held-out bearings, over the sectors that are not covered."""
    held, (lowest, highest) = lesson.held_out, lesson.array.default_sector_deg
    if np.any((held.azimuths_deg - lowest) % 360 > highest - lowest):  # behind a line
        lowest, highest = (lowest + highest) / 2 + np.array([-180, 180])
    azimuths_deg, kept = (held.azimuths_deg - lowest) % 360 + lowest, ~held.is_odd
    figure.set_size_inches(_SIZE_INCHES)
    figure.suptitle("Bearings that were held out, before and after learning")
    errors, misfits = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for column, (name, colour, marker) in enumerate(
        (("Before", _BEFORE, "s"), ("After", _AFTER, "o"))
    ):
        style = {"color": colour, "marker": marker, "markersize": 3.5, "linestyle": ""}
        label = f"{name}: {held.rms_deg[column]:.2f}° RMS"
        errors.plot(azimuths_deg[kept], held.errors_deg[kept, column], label=label, **style)
        misfits.semilogy(azimuths_deg[kept], held.misfits[kept, column].clip(_FLOOR), **style)
    if held.is_odd.any():
        odd_deg, edge = azimuths_deg[held.is_odd], errors.get_xaxis_transform()
        errors.plot(
            odd_deg, [0.03] * len(odd_deg), "x", color=_ODD, transform=edge, label="Set aside"
        )
    label = "Not covered"
    for start_deg, end_deg in lesson.uncovered_deg:
        for turn_deg in (0, -360):
            span = start_deg + turn_deg, end_deg + turn_deg + 360 * (end_deg <= start_deg)
            for axes in (errors, misfits):
                axes.axvspan(*span, color=_ODD, alpha=0.2, linewidth=0, label=label)
                label = "_"
    errors.set(ylabel="Found less stated azimuth (°)", xlim=(lowest, highest))
    misfits.set(ylabel="Misfit", xlabel="Azimuth (°, clockwise from forward)")
    misfits.set_ylim(min(misfits.get_ylim()[0], 0.01), 1)
    misfits.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    misfits.xaxis.set_major_locator(MultipleLocator(30))
    errors.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    for axes in (errors, misfits):
        axes.grid(alpha=0.25)
