"""The study's PNG figures. A method has the same colour and marker in all of them."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from .outcome import Outcome, Score
from .penalties import penalty_curves
from .scores import LOST_DEG

_ELL = "\N{SCRIPT SMALL L}"

# Okabe and Ito's colours, which colour-blind readers can tell apart, with greys and a brown.
_STYLES: dict[str, dict[str, Any]] = {
    "adaptive": {"label": "adaptive", "color": "#D55E00", "marker": "o", "lw": 2.4, "zorder": 3},
    "admm": {"label": "admm", "color": "#0072B2", "marker": "s", "lw": 1.8},
    "music": {"label": "Plain MUSIC", "color": "#AAAAAA", "marker": "x"},
    "clipped-music": {"label": "Clipped MUSIC", "color": "#555555", "marker": "+"},
    "lp-music": {"label": f"{_ELL}p-MUSIC*", "color": "#56B4E9", "marker": "v"},
    "gmccc-music": {"label": "GMCCC-MUSIC*", "color": "#009E73", "marker": "^"},
    "bayes-optimal": {"label": "Bayes-optimal*", "color": "#CC79A7", "marker": "D"},
    "somp-ls": {"label": "SOMP-LS*", "color": "#7B4B2A", "marker": "<"},
    "sbl-tyler": {"label": "SBL-Tyler*", "color": "#E69F00", "marker": ">"},
    "bound": {"label": "Cramér-Rao bound", "color": "black", "ls": "--", "zorder": 4},
}
_PENALTY_LABELS = {
    "l1": f"{_ELL}1",
    "lp": f"{_ELL}p, p = 0.5",
    "mc": "Minimax concave (MC)",
    "mlc": "Minimax logarithmic concave (MLC)",
}


def scores(outcome: Outcome) -> bytes:
    """The RMSE beside the share of trials lost, and the share resolved where that is the test."""
    experiment = outcome.experiment
    panels = {
        "rmse_deg": "RMSE of the trials kept (degrees)",
        "lost_share": f"Trials lost: an error of {LOST_DEG:g}° or more",
    }
    if outcome.tests_resolution:
        panels = {"resolved_share": "Trials resolved", **panels}
    figure = Figure((10, 4.6))
    figure.subplots_adjust(left=0.065, right=0.98, top=0.85, bottom=0.26, wspace=0.24)
    figure.suptitle(f"{experiment.title}: {outcome.trials:,} trials a point", fontweight="bold")
    table = {
        method: np.array([outcome.score(method, value) for value in experiment.values])
        for method in outcome.methods
    }
    for axes, (measure, title) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for method, rows in table.items():
            style = {"lw": 1.1, "ms": 4.5, **_STYLES[method]}
            axes.plot(experiment.values, rows[:, Score._fields.index(measure)], **style)
        axes.set_title(title, fontsize=10)
        axes.set_xlabel(experiment.axis_label)
        axes.grid(color="0.9")
        if experiment.variable == "snapshots":
            axes.set_xscale("log")
            axes.set_xticks(experiment.values, map(str, experiment.values))
        if measure != "rmse_deg":
            axes.set_ylim(-0.03, 1.03)
            axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
        elif any(rows[0] > 0 for each in table.values() for rows in each):
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    figure.legend(handles=axes.get_lines(), loc="lower center", ncol=5, frameon=False)
    if any(_STYLES[method]["label"].endswith("*") for method in table):
        figure.text(0.99, 0.975, "* re-implementation", ha="right", va="top", fontsize=9)
    return _png(figure)


def penalties() -> bytes:
    curves = penalty_curves()
    figure = Figure((6, 4), tight_layout=True)
    axes = figure.subplots()
    colours = ("#555555", "#56B4E9", "#009E73", "#D55E00")
    for (name, label), colour in zip(_PENALTY_LABELS.items(), colours, strict=True):
        axes.plot(curves["x"], curves[name], label=label, color=colour)
    axes.set(title="Sparsity-inducing functions", xlabel="x", ylabel="Penalty", ylim=(0, 3))
    axes.grid(color="0.9")
    axes.legend(loc="upper center", framealpha=1)
    return _png(figure)


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    return image.getvalue()
