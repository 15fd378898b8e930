"""Mutual coupling of vertical half-wave wires, by the induced-EMF method.

A wave induces a voltage in each wire, and the currents that follow induce more in all the others.
The antennas end in the receiver's load. A scatterer is the same wire with no load.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_LOAD_OHM = 50.0
# The impedance of free space over 4 pi.
_SCALE_OHM = 29.979
# A thin half-wave dipole's, which is also the mutual impedance at no distance.
_SELF_OHM = 73.08 + 42.51j


def coupling_matrix(positions: NDArray[np.float64], antennas: int) -> NDArray[np.complex128]:
    """From the incident field at each wire to each antenna's output; 1 for a lone antenna.

    `positions` has a row of (x, y) in wavelengths for each antenna, then for each scatterer.
    """
    wires = len(positions)
    others = ~np.eye(wires, dtype=bool)
    impedances = np.diag(_SELF_OHM + _LOAD_OHM * (np.arange(wires) < antennas))
    impedances[others] = mutual_impedance_ohm(distances(positions)[others])
    return (_SELF_OHM + _LOAD_OHM) * np.linalg.inv(impedances)[:antennas]


def mutual_impedance_ohm(distance: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Of two half-wave dipoles side by side, so many wavelengths apart (Carter's formula)."""
    from scipy.special import sici  # slow to import, and most scenes do without

    diagonal = np.hypot(distance, 0.5)
    # The last path is diagonal - 0.5, in a form that keeps its digits at short distances.
    paths = np.array([distance, diagonal + 0.5, distance**2 / (diagonal + 0.5)])
    sine, cosine = sici(2 * np.pi * paths)
    side, far, near = cosine - 1j * sine
    return _SCALE_OHM * (2 * side - far - near)


def distances(positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """Between every two rows."""
    return np.linalg.norm(positions[:, None] - positions, axis=2)
