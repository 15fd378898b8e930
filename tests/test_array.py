import pickle
import warnings

import numpy as np
import pytest
from gnuradio.robustdoa import Array, Estimator, GeometryWarning
from support.scenes import FREQUENCY_HZ


def test_ring_runs_clockwise_from_the_front():
    positions = Array.circular(5, 0.3).positions_m
    assert positions[:2] == pytest.approx(np.array([[0.3, 0, 0], [0.0927, -0.2853, 0]]), abs=1e-4)


def test_line_runs_from_left_to_right():
    assert Array.linear(4, 0.5).positions_m[:, 1].tolist() == [0.75, 0.25, -0.25, -0.75]


def test_element_nearest_the_source_leads():
    response = Array.circular(5, 0.3).steering(300, FREQUENCY_HZ)[:, 0]
    assert np.angle(response, deg=True) == pytest.approx([54, -72.27, -98.66, 11.29, 105.64], 1e-3)


@pytest.mark.parametrize(
    ("positions_m", "sector_deg"),
    [
        ([[3, 0], [3, 1], [3, 2.5]], (-90, 90)),
        ([[0, 0], [1, 0], [2, 0]], (0, 180)),
        ([[0, 0], [1, 1]], (-45, 135)),
        ([[0, 0], [0, 1], [1, 0]], (0, 360)),
    ],
)
def test_default_sector_is_what_the_array_can_tell_apart(positions_m, sector_deg):
    assert Array(positions_m).default_sector_deg == pytest.approx(sector_deg)


def test_survives_pickling():
    assert pickle.loads(pickle.dumps(Array.circular(5, 0.2))) == Array.circular(5, 0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Array([[0, 0], [0, 1], [0, 0]]), "elements 0 and 2 coincide"),
        (lambda: Array([[0, 0, 0], [0, 0, 1]]), "stacked"),
        (lambda: Array([[0, 0], [np.nan, 1]]), "element 1 .*nan"),
        (lambda: Array(np.zeros((2, 5))), r"shape \(2, 5\)"),
        (lambda: Array([[0, 0], [1]]), "every row"),
        (lambda: Array("ring"), "real numbers"),
        (lambda: Array.linear(1, 0.5), "2 to 64 elements, not 1"),
        (lambda: Array.linear(10**9, 0.5), "2 to 64"),
        (lambda: Array.linear(4, -0.5), "spacing_m .* not -0.5"),
        (lambda: Array.circular(4.5, 1), "whole number"),
        (lambda: Array.circular(5, 0), "radius_m .* not 0"),
    ],
)
def test_wrong_geometry_is_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize(
    ("array", "sector_deg", "message"),
    [
        (Array.linear(4, 1.0), None, r"ambiguous.* to 1[45]\d\.?\d* MHz"),  # half a wave: 149.9
        (Array.linear(4, 1.2), (-30, 30), r"ambiguous.* to 2[45]\d\.?\d* MHz"),
        (Array.circular(5, 25), None, "ambiguous.*metres"),
        (Array.circular(4, 0.5), None, "ambiguous"),
        (Array.linear(2, 0.01), None, "too small.* 2998 MHz to"),
    ],
)
def test_unfit_geometry_warns_once_with_the_usable_band(array, sector_deg, message):
    with pytest.warns(GeometryWarning, match=message) as caught:
        Estimator(array, FREQUENCY_HZ, sector_deg=sector_deg).estimate(
            np.ones((len(array), 9), "F")
        )
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("array", "sector_deg"),
    [
        (Array.linear(2, 0.5), None),
        (Array.linear(64, 0.5), None),
        (Array.linear(4, 0.5), (90, 270)),
        (Array.linear(4, 0.94), (-32, 32)),
        (Array.circular(5, 0.1), None),
        (Array.circular(5, 0.425), None),
    ],
)
def test_usual_geometry_does_not_warn(array, sector_deg):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Estimator(array, FREQUENCY_HZ, sector_deg=sector_deg)
    assert not caught


def test_array_in_words_fits_on_a_block_in_companion():
    assert str(Array.linear(64, 0.5)) == "64 elements"
