import math

import numpy as np
import pytest
from gnuradio.robustdoa.bearing_colours import BACKGROUND, hues
from gnuradio.robustdoa.display import band_wording
from gnuradio.robustdoa.display.band_model import ROWS, BandModel
from support.band import BIN_HZ, BINS, CENTRE_HZ, heard, window


def model_of(*windows, history_s=4.8):
    """Ten rows a window."""
    model = BandModel(history_s, 3)
    for fields in windows:
        model.take(fields, 0)
    return model


def rows_of(model, offset_hz, azimuth_deg):
    column = model.waterfall()[:, round(offset_hz / BIN_HZ) + BINS // 2]
    return np.flatnonzero((column == hues(azimuth_deg)).all(axis=1))


def test_waterfall_scrolls_by_the_streams_clock_and_forgets():
    model = model_of(window(0, heard(1, 200e3, 90)), *map(window, range(1, 11)))
    assert rows_of(model, 200e3, 90)[[0, -1]] == pytest.approx([100, 110], abs=1)
    model.take(window(30), 0)  # messages were skipped
    assert rows_of(model, 200e3, 90)[0] == pytest.approx(300, abs=1)
    model.take(window(50), 0)
    assert (model.waterfall() == BACKGROUND).all()


def test_bursts_in_one_window_keep_their_order_and_their_own_bearings():
    first, second = heard(1, 0, 40, 20e3, 0.011, 0.018), heard(2, 0, 250, 20e3, 0.071, 0.008)
    model = model_of(window(0, first, second))
    early, late = rows_of(model, 0, 40), rows_of(model, 0, 250)
    assert (len(early), len(late), early[0] - late[0]) == (2, 1, 5)


def test_skirts_end_with_their_burst_and_one_listed_by_another_window_is_left_to_it():
    fields = window(0, heard(1, 0, 40, 40e3, 0.051, 0.008), heard(2, 300e3, 250))
    listed = {key: fields[key][:1] for key in heard(0, 0, 0)} | {"bandwidths_hz": [20e3]}
    model = model_of(fields | listed)
    assert len(rows_of(model, 18e3, 40)) == 1
    assert len(rows_of(model, 300e3, 250)) == 0


def test_a_long_history_keeps_a_short_burst():
    burst = window(3, heard(1, 0, 40, duration_s=0.004))
    model = model_of(window(2), burst, window(4), history_s=3600)
    assert np.ptp(model.waterfall()[0, BINS // 2]) > 50
    assert model.waterfall().shape == (ROWS, BINS, 3)


def test_hops_are_one_row_that_spans_them_and_lingers():
    hops = [heard(7, hz, 10, duration_s=0.04) for hz in (100e3, 180e3, 140e3, 100e3)]
    model = model_of(window(0, *hops[:2]), window(1, *hops[2:]), window(20))
    [hopper] = model.emitters
    assert (hopper.kind, len(hopper.parts)) == ("hops", 3)
    assert (hopper.frequency_hz, hopper.bandwidth_hz) == (CENTRE_HZ + 140e3, 100e3)
    model.take(window(32), 0)
    assert model.emitters == []


def test_two_on_one_channel_keep_their_rows():
    model = model_of()
    for number, shift_hz in enumerate([100, -300, -300, 500, 500]):
        model.take(window(number, heard(1, shift_hz, 10), heard(2, 0, 200)), 0)
        assert [emitter.signal_id for emitter in model.emitters] == [1, 2]


@pytest.mark.parametrize(
    ("signal", "offset_hz", "width_hz"),
    [
        (heard(1, 100e3, 0, 0), 100e3, 4e3),
        (heard(1, 495e3, 0, 20e3), 488e3, 24e3),
        (heard(1, 3e3, 0, 1e6), 0, 1e6),
    ],
    ids=["carrier", "at the edge", "the whole band"],
)
def test_selection_is_a_channel_that_a_selector_can_take(signal, offset_hz, width_hz):
    model = model_of(window(0, signal))
    assert model.select(model.emitters[0]) == (CENTRE_HZ + offset_hz, width_hz)


def test_retune_clears_the_picture_and_moves_the_selection_as_a_selector_does():
    model = model_of(window(0, heard(1, 100e3, 90)))
    model.select(model.emitters[0])
    model.take(window(1, center_frequency_hz=200e6), 0)
    assert (model.emitters, model.selected_id) == ([], None)
    assert model.selection.frequency_hz == 200.1e6
    assert (model.waterfall() == BACKGROUND).all()


def test_doubts_are_put_in_words():
    model = model_of(
        window(0, heard(1, 0, 9), clipped_channels=[2], truncated=True, bad_channels=[4])
    )
    view = model.state.view(0)
    assert band_wording.headline(view, model).text == "Clipping"
    line = " ".join(note.text for note in band_wording.status_line(view, model))
    assert all(words in line for words in ("lower the gain", "strongest", "Bad channel 4"))
    assert band_wording.headline(model.state.view(9), model).text == "No data for 9 s"


@pytest.mark.parametrize(
    "changes",
    [
        {"sample_rate_hz": 0.0},
        {"center_frequency_hz": math.nan},
        {"bin_noise_db": [0.0]},
        {"bin_powers_db": []},
        {"signal_ids": []},
        {"sector_deg": [10.0, 10.0]},
        {"blanked_fraction": 2.0},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_senseless_message_changes_nothing(changes):
    model = model_of(window(0, heard(1, 0, 9)))
    before = model.window
    with pytest.raises(ValueError, match=r"must"):
        model.take(window(1, heard(2, 1e5, 9), **changes), 0)
    assert model.window is before
