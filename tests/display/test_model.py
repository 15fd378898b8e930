"""What the display decides to show, with no Qt."""

import math

import pytest
from gnuradio.robustdoa.display import wording
from gnuradio.robustdoa.display.model import Model, Trail

LINE = {"grid_deg": [-90.0, 0.0, 90.0], "spectrum_db": [-9.0, 0.0, -9.0]}


def after(*messages, north_up=True):
    """A model that took the messages 0.1 s apart, the last at time 0."""
    model = Model(history_s=30, silence_s=3, north_up=north_up)
    for step, message in enumerate(messages, start=1 - len(messages)):
        model.take(message, step / 10)
    return model


def colours(model):
    return {mark.azimuth_deg: mark.colour for mark in model.view(0).marks}


def status_line(view):
    return [note.text for note in wording.status_line(view)]


@pytest.mark.parametrize(
    ("message", "text"),
    [
        ({"azimuths_deg": [1, 90]}, "2 sources"),
        ({"azimuths_deg": [1], "burst": True}, "Burst"),
        ({"azimuths_deg": [1], "sigmas_deg": [103.9]}, "Guess only"),
        ({"azimuths_deg": [1], "sigmas_deg": [51.96], **LINE}, "Guess only"),
        ({"azimuths_deg": [1], "sigmas_deg": [math.nan]}, "Guess only"),
        ({"azimuths_deg": [1], "coasting": [1], "window_status": "no_signal"}, "Coasting"),
        ({"azimuths_deg": [1], "coasting": [1], "window_status": "bad_samples"}, "Bad samples"),
        ({"status": "no_signal"}, "No signal"),
        ({"status": "bad_samples"}, "Bad samples"),
        ({"status": "too_few_channels"}, "Too few channels"),
        ({"status": "something_new"}, "something new"),
    ],
)
def test_headline_names_the_state(message, text):
    assert wording.headline(after(message).view(0)).text == text


def test_status_line_puts_faults_before_figures():
    message = {"azimuths_deg": [1], "snrs_db": [12.2], "outlier_fraction": 0.051}
    message |= {"bad_channels": [2, 4], "heading_deg": 90.0, "heading_stale": True}
    expected = ["Bad channels 2, 4", "Heading stale", "SNR 12 dB", "5.1% rejected", "Heading 90°"]
    assert status_line(after(message).view(0)) == expected


def test_silence_is_told_apart_from_waiting_and_ends_with_the_next_message():
    assert wording.headline(after().view(100)).text == "Waiting for data"
    model = after({"azimuths_deg": [10]})
    assert model.view(2.9).live
    assert wording.headline(model.view(7.5)).text == "No data for 7 s"
    model.take({"azimuths_deg": [10]}, 8)
    assert model.view(8).live


def test_a_burst_lingers_as_old_and_then_goes():
    model = after({"azimuths_deg": [10], "burst": True}, {"status": "no_signal"})
    assert [mark.azimuth_deg for mark in model.view(1).marks] == [10]
    assert model.view(1).marks[0].age_s == 1.1
    model.take({"status": "no_signal"}, 4)
    assert model.view(4).marks == ()


def test_a_pulsed_tag_stays_beside_a_steady_source():
    view = after({"azimuths_deg": [200, 10]}, {"azimuths_deg": [200]}).view(0.9)
    assert {mark.azimuth_deg: view.is_current(mark) for mark in view.marks} == {
        200: True,
        10: False,
    }


@pytest.mark.parametrize(("severity", "tone"), [("waiting", "plain"), ("error", "fault")])
def test_radio_that_sends_no_samples_says_why_in_place_of_a_bearing(severity, tone):
    for model in (after(), after({"azimuths_deg": [10]})):
        model.take_status({"severity": severity, "summary": "No server", "advice": "start it"}, 0)
        for view in (model.view(0), model.view(100)):
            assert wording.headline(view) == ("No server", tone)
            assert wording.advice(view) == [("Start it.", tone)]
            assert not any(map(view.is_current, view.marks))


def test_clipping_is_named_and_not_shown_as_impulses():
    model, message = after(), {"azimuths_deg": [10], "impulse_azimuth_deg": 200.0}
    model.take_status({"severity": "warning", "summary": "Clipping", "clipped_channels": [1]}, 0)
    model.take(message, 0)
    assert wording.headline(model.view(0)) == ("Clipping", "warning")
    assert model.view(0).frame.impulse_azimuth_deg is None
    assert Trail("impulses") not in model.trails
    model.take_status({"severity": "ok", "summary": "Streaming", "clipped_channels": []}, 1)
    model.take(message, 1)
    assert wording.headline(model.view(1)).text == "1 source"
    assert model.view(1).frame.impulse_azimuth_deg == 200


@pytest.mark.parametrize(("rejected", "rest"), [(0.0001, []), (0.02, ["2.0% rejected"])])
def test_blanker_s_share_is_shown(rejected, rest):
    model = after({"status": "no_signal", "outlier_fraction": rejected})
    model.take_status({"blanked_fraction": 0.031}, 0)
    assert status_line(model.view(0)) == ["3.1% blanked", *rest]


def test_array_that_does_not_suit_the_frequency_gives_no_confident_bearing():
    model = after({"azimuths_deg": [10], "sigmas_deg": [0.01], "geometry_advice": "it is 40 m"})
    view = model.view(0)
    assert wording.headline(view) == ("Check the array", "fault")
    assert wording.advice(view) == [("It is 40 m.", "fault")]
    assert wording.error_bar(view.marks[0]) == ""
    assert [trail.kind for trail in model.trails] == ["suspect"]


def test_a_lingering_bearing_stays_true_while_the_array_turns():
    seen, turned = {"azimuths_deg": [10], "heading_deg": 90.0}, {"heading_deg": 130.0}
    view = after(seen, {"status": "no_signal", **turned}).view(1)
    assert wording.angle(view, view.marks[0].azimuth_deg) == "100.0°"


def test_raw_bearings_keep_their_colours_when_they_change_rank():
    first = colours(after({"azimuths_deg": [359, 160]}))
    second = colours(after({"azimuths_deg": [359, 160]}, {"azimuths_deg": [161, 1]}))
    assert (second[1], second[161]) == (first[359], first[160])
    assert first[359] != first[160]


def test_tracks_keep_their_colours_when_they_cross_and_never_share_one():
    before = {"azimuths_deg": [10, 12], "track_ids": [1, 8]}
    first = colours(after(before))
    second = colours(after(before, {"azimuths_deg": [12, 10], "track_ids": [1, 8]}))
    assert (second[12], second[10]) == (first[10], first[12])
    assert first[10] != first[12]


@pytest.mark.parametrize(
    ("message", "north_up", "text"),
    [
        ({"azimuths_deg": [359.99]}, True, "0.0°"),
        ({"azimuths_deg": [-30], **LINE}, True, "\N{MINUS SIGN}30.0°"),
        ({"azimuths_deg": [90], **LINE}, True, "90.0°"),
        ({"azimuths_deg": [-30], "heading_deg": 10.0, **LINE}, True, "340.0°"),
        ({"azimuths_deg": [300], "heading_deg": 100.0}, True, "40.0°"),
        ({"azimuths_deg": [300], "heading_deg": 100.0}, False, "300.0°"),
    ],
)
def test_angles_are_numbered_as_the_sector_or_the_compass_is(message, north_up, text):
    view = after(message, north_up=north_up).view(0)
    assert wording.angle(view, view.marks[0].azimuth_deg) == text


def test_error_bar_is_the_95_percent_interval():
    view = after({"azimuths_deg": [5], "sigmas_deg": [2]}).view(0)
    assert wording.error_bar(view.marks[0]) == "± 3.9°"


def test_rms_error_is_measured_across_north_and_restarts_when_the_truth_moves():
    model = after()
    model.set_truth_deg((359.0, 100.0), -5)
    model.take({"azimuths_deg": [107, 0]}, 0)
    assert model.view(0).rms_error_deg == pytest.approx(5)
    model.set_truth_deg((200.0,), 0)
    assert model.view(0).rms_error_deg is None


def test_history_is_bounded_in_length_and_age_and_holds_no_guesses():
    model = after()
    for step in range(3000):
        model.take({"azimuths_deg": [10, 99], "sigmas_deg": [1, 104]}, step / 50)
    model.view(60)
    (points,) = model.trails.values()
    assert 200 < len(points) <= 301
    assert points[0].time_s >= 30
    assert {point.angle_deg for point in points} == {10}


def test_history_restarts_when_azimuths_become_true_bearings():
    model = after({"azimuths_deg": [10]}, {"azimuths_deg": [10], "heading_deg": 90.0})
    assert [point.angle_deg for point in model.trails[Trail("measured", 0)]] == [100]


def test_sky_plot_lasts_through_a_silence_but_not_past_a_bearing_without_elevation():
    raised, silence = {"azimuths_deg": [40], "elevations_deg": [30]}, {"status": "no_signal"}
    assert after(raised, silence).view(0).frame.has_elevation
    assert not after(raised, {"azimuths_deg": [40]}).view(0).frame.has_elevation


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"elevations_deg": [-12.0], "elevation_sigmas_deg": [1.0]}, "12° ± 2° down"),
        ({"mirrors_deg": [140.0], **LINE}, "or 140°"),
        ({"mirrors_deg": [140.0], "heading_deg": 300.0, **LINE}, "or 80°"),
    ],
)
def test_readout_gives_elevation_and_mirror_image(fields, note):
    view = after({"azimuths_deg": [40], **fields}).view(0)
    assert [each.text for each in wording.details(view, view.marks[0])] == [note]
