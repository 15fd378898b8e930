"""A probability density over a flat map, on a grid that is fine only where it has to be."""

from __future__ import annotations

from collections.abc import Callable

import contourpy
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import label
from scipy.special import logsumexp

from .route_model import Points
from .triangulation import Floats

# The first grid's lines are about this far apart at the peak and the origin, then ever further.
_FINEST_M, _FINEST_AT_ORIGIN_M = 5.0, 500.0
_FIRST_LINES, _ADDED_LINES, _REFINEMENTS = 28, 16, 2
# New lines gather by this power of the probability, so that the tails get their share.
_GATHERING = 0.4
# Areas are summed on a grid that is interpolated so many times as fine.
_SUBDIVISIONS = 4


class LikelihoodMap:
    """Points are complex metres, as in `route_model`.

    One axis runs from the origin through `peak`, as does the wedge that a distant transmitter
    leaves. The grid reaches `reach_m` from the origin along both.

    Attributes:
        peak: The densest point of the likeliest part.
    """

    def __init__(
        self, log_density: Callable[[Points], Floats], peak: complex, reach_m: float
    ) -> None:
        self._turn = np.exp(1j * np.angle(peak))
        along = _spread(abs(peak), reach_m, _FINEST_M, _FIRST_LINES)
        along = np.union1d(
            along, _spread(0.0, reach_m, _FINEST_AT_ORIGIN_M, _FIRST_LINES // 2)[1:-1]
        )
        axes = [along, _spread(0.0, reach_m, _FINEST_M, _FIRST_LINES)]
        logs = log_density(self._mesh(axes))
        for _ in range(_REFINEMENTS):
            masses = np.exp(logs - logs.max()) * _areas_m2(axes)
            axes = [_gathered(axes[0], masses.sum(axis=1)), _gathered(axes[1], masses.sum(axis=0))]
            logs = log_density(self._mesh(axes))
        self._axes = axes
        self._logs = logs - logsumexp(logs, b=_areas_m2(axes))
        # A reflector beside the road can leave a denser spot than the transmitter, but a small one.
        parts, _ = label(self._logs >= self.region(0.5)[0], np.ones((3, 3)))
        masses = np.exp(self._logs) * _areas_m2(axes) * (parts > 0)
        likeliest = parts == np.bincount(parts.ravel(), masses.ravel()).argmax()
        self.peak = complex(self._mesh(axes)[likeliest][logs[likeliest].argmax()])

    def log_density_at(self, points: Points) -> Floats:
        """For each square metre."""
        turned = points / self._turn
        read = RegularGridInterpolator(self._axes, self._logs, "linear", False, -np.inf)
        return read((turned.real, turned.imag))

    def region(self, confidence: float) -> tuple[float, float]:
        """The least log density in the smallest region that has such a chance, and its area."""
        axes = [_divided(axis, np.full(len(axis) - 1, _SUBDIVISIONS)) for axis in self._axes]
        logs = self.log_density_at(self._mesh(axes)).ravel()
        order = np.argsort(-logs)
        logs, areas_m2 = logs[order], _areas_m2(axes).ravel()[order]
        chances = np.cumsum(np.exp(logs) * areas_m2)
        end = np.searchsorted(chances, confidence * chances[-1])
        return float(logs[end]), float(areas_m2[: end + 1].sum())

    def outlines(self, level: float) -> list[list[Points]]:
        """The parts above a log density, as open rings: an outer one, anticlockwise, then holes."""
        along, across = self._axes
        contours = contourpy.contour_generator(along, across, self._logs.T, fill_type="OuterOffset")
        parts = []
        for corners, starts in zip(*contours.filled(level, self._logs.max() + 1), strict=True):
            rings = np.split((corners @ [1, 1j]) * self._turn, starts[1:-1])
            parts.append([ring[:0:-1] for ring in rings])  # north + j east is a mirror image
        return parts

    def _mesh(self, axes: list[Floats]) -> Points:
        return (axes[0][:, None] + 1j * axes[1]) * self._turn


def _spread(centre_m: float, reach_m: float, finest_m: float, lines: int) -> Floats:
    first, last = np.arcsinh((np.array([-reach_m, reach_m]) - centre_m) / finest_m)
    return centre_m + finest_m * np.sinh(np.linspace(first, last, lines))


def _gathered(axis: Floats, masses: Floats) -> Floats:
    """The axis with more lines where the probability is."""
    pulls = np.cumsum((masses[:-1] + masses[1:]) ** _GATHERING)
    added = np.diff(np.round(_ADDED_LINES * pulls / pulls[-1]), prepend=0)
    return _divided(axis, 1 + added.astype(int))


def _divided(axis: Floats, parts: NDArray[np.int_]) -> Floats:
    """The axis with each interval cut in so many equal parts."""
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], axis)


def _areas_m2(axes: list[Floats]) -> Floats:
    return np.outer(*map(np.gradient, axes))
