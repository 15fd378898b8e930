"""The colours of a waterfall: hue is the bearing, and brightness is the power."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .angles import Sector, compass_deg

#: Red, green and blue on the last axis, in sRGB from 0 to 255.
Pixels = NDArray[np.uint8]

#: A signal this far over the noise has its full colour.
FULL_LEVEL_DB = 25.0
#: Of the noise, and of power that has no bearing.
BACKGROUND, NO_BEARING = (11, 17, 27), (150, 162, 180)

# However weak, a signal is bright enough for its hue to be read.
_LEAST_BRIGHTNESS = 0.3
# A sector's two ends are different directions, so part of the wheel is left out between them.
_HUES_OF_A_SECTOR_DEG = 290
# Hues are those of Ottosson's Oklab, in which equal steps look equal and none looks lighter than
# the rest, as yellow does in HSV. This lightness holds the most chroma; forward is red.
_LIGHTNESS, _CHROMA, _FIRST_HUE_DEG = 0.75, 0.175, 25
_OKLAB_TO_CONES = np.array(
    [[1, 0.3963378, 0.2158038], [1, -0.1055613, -0.0638542], [1, -0.0894842, -1.2914855]]
)
_CONES_TO_LIGHT = np.array(
    [
        [4.0767417, -3.3077116, 0.2309699],
        [-1.2684380, 2.6097574, -0.3413194],
        [-0.0041961, -0.7034186, 1.7076147],
    ]
)


def _wheel() -> Pixels:
    hues = np.deg2rad(_FIRST_HUE_DEG + np.arange(360))
    oklab = [np.full(360, _LIGHTNESS), _CHROMA * np.cos(hues), _CHROMA * np.sin(hues)]
    light = np.clip(_CONES_TO_LIGHT @ (_OKLAB_TO_CONES @ oklab) ** 3, 0, 1).T
    encoded = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded).astype(np.uint8)


#: The full colour of each whole degree round a circle, 360 x 3.
WHEEL = _wheel()
_PALETTE = np.vstack([WHEEL, NO_BEARING]).astype(np.uint8)


def hues(azimuths_deg: ArrayLike, sector: Sector | None = None) -> Pixels:
    """Each azimuth's full colour; grey for NaN. A `sector` spreads the hues over itself."""
    turns_deg = np.asarray(azimuths_deg, float)
    is_known = np.isfinite(turns_deg)
    turns_deg = np.where(is_known, turns_deg, 0)
    if sector and sector.width_deg < _HUES_OF_A_SECTOR_DEG:
        half_deg = sector.width_deg / 2
        from_middle_deg = compass_deg(turns_deg - sector.lowest_deg - half_deg + 180) - 180
        turns_deg = (np.clip(from_middle_deg / half_deg, -1, 1) + 1) * _HUES_OF_A_SECTOR_DEG / 2
    places = np.rint(compass_deg(turns_deg)).astype(int) % len(WHEEL)
    return _PALETTE[np.where(is_known, places, len(WHEEL))]


def shades(azimuths_deg: ArrayLike, levels_db: ArrayLike, sector: Sector | None = None) -> Pixels:
    """`hues`, dimmed by each level over the noise. The two arrays are of one shape."""
    shares = np.sqrt(np.clip(np.nan_to_num(np.asarray(levels_db, float)) / FULL_LEVEL_DB, 0, 1))
    lit = _LEAST_BRIGHTNESS + (1 - _LEAST_BRIGHTNESS) * shares
    brightness = np.where(np.isfinite(azimuths_deg), lit, shares**1.5)[..., None]
    background = np.array(BACKGROUND, float)
    return np.rint(background + brightness * (hues(azimuths_deg, sector) - background)).astype("u1")
