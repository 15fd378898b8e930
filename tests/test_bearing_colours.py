import colorsys

import numpy as np
import pytest
from gnuradio.robustdoa.angles import Sector
from gnuradio.robustdoa.bearing_colours import BACKGROUND, hues, shades
from gnuradio.robustdoa.waterfall import Waterfall


def hue_deg(rgb):
    return 360 * colorsys.rgb_to_hsv(*np.divide(rgb, 255))[0]


def test_hue_goes_once_round_the_wheel_from_red_with_no_seam():
    colours = hues(np.arange(-360, 1, 10))
    steps_deg = (np.diff([hue_deg(colour) for colour in colours]) + 180) % 360 - 180
    assert steps_deg.sum() == pytest.approx(360)
    assert 0 < steps_deg.min() <= steps_deg.max() < 35
    assert np.cos(np.deg2rad(hue_deg(colours[0]))) > 0.98


def test_no_bearing_looks_much_stronger_than_another():
    luminance = (hues(np.arange(360)) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert luminance.max() / luminance.min() < 1.4


def test_a_lines_half_plane_gets_most_of_the_wheel_and_ends_that_differ():
    left, ahead, right = hues([-90, 0, 90], Sector(-90, 180)).astype(float)
    assert (
        min(np.linalg.norm(a - b) for a, b in [(left, ahead), (ahead, right), (left, right)]) > 100
    )


def test_power_brightens_a_hue_and_noise_is_dark():
    weak, middling, strong, stronger = shades([120] * 4, [1, 10, 25, 60]).astype(int)
    assert sum(BACKGROUND) + 80 < weak.sum() < middling.sum() < strong.sum() == stronger.sum()
    assert hue_deg(weak) == pytest.approx(hue_deg(strong), abs=12)
    assert shades([np.nan] * 3, [0, -np.inf, np.nan]).tolist() == [list(BACKGROUND)] * 3
    assert np.ptp(shades(np.nan, 30)) < 35


def test_waterfall_keeps_one_weak_cell_with_a_bearing_among_thousands():
    levels_db, azimuths_deg = np.full((50, 1000), 9, "f4"), np.full((50, 1000), np.nan, "f4")
    levels_db[33, 999], azimuths_deg[33, 999] = 3, 200
    waterfall = Waterfall(2, 1000, 150, Sector())
    waterfall.add(np.arange(50) // 25, levels_db, azimuths_deg)
    waterfall.add(np.ones(1, int), levels_db[:1], azimuths_deg[:1])
    is_coloured = (waterfall.pixels == shades(200, 3)).all(axis=2)
    assert np.argwhere(is_coloured).tolist() == [[1, 142]]
