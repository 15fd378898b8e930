"""The block in a flowgraph of the user's own. tests/app has it in a station."""

import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa.web.view import View
from support.flowgraph import Collector, post, running
from support.station import ask, eventually

SIGNAL = {
    "frequency_hz": 100.1e6,
    "bandwidth_hz": 8e3,
    "start_s": 0.0,
    "duration_s": 0.1,
    "azimuth_deg": 40.0,
    "sigma_deg": 1.0,
    "snr_db": 20.0,
    "burst": False,
    "signal_id": 7,
}
WINDOW = {
    "center_frequency_hz": 100e6,
    "sample_rate_hz": 1e6,
    "snapshots": 100000,
    "bin_powers_db": [0.0] * 1000,
    "frequencies_hz": [100.1e6],
    "bandwidths_hz": [8e3],
    "starts_s": [0.0],
    "durations_s": [0.1],
    "azimuths_deg": [40.0],
    "sigmas_deg": [1.0],
    "snrs_db": [20.0],
    "bursts": [0],
    "signal_ids": [7],
}


def shown(display, condition, **ports):
    """The state, once it meets the condition. Messages are repeated, since they grow stale."""

    def is_met():
        for port, fields in ports.items():
            post(display, port, fields)
        state = ask(display.port, "/api/state")[1]
        return condition(state) and state

    return eventually(is_met)


def test_signals_are_listed_and_a_tap_steers_the_selector_and_the_locator():
    graph, display = gr.top_block(), robustdoa.web_display(0)
    select, locator, radio = (Collector(graph, display, p) for p in ("select", "locator", "radio"))
    beam = Collector(graph, display, "beam")
    with running(graph):
        post(display, "signals", {"nonsense": 1})
        state = shown(display, lambda state: state["signals"], signals=WINDOW)
        assert state["signals"][0].items() >= SIGNAL.items()
        assert "gone" in ask(display.port, "/api/follow", {"signal_id": 8})[1]["error"]
        assert ask(display.port, "/api/follow", {"signal_id": 7})[0] == 200
        assert ask(display.port, "/api/tune", {"gain_db": "high"})[0] == 400
        assert ask(display.port, "/api/tune", {"gain_db": 30})[0] == 200
        for azimuth_deg in (40.0, 45.0, 60.0):
            post(display, "signals", WINDOW | {"azimuths_deg": [azimuth_deg]})
        eventually(lambda: {"azimuth_deg": 60} in beam.dicts())
        for collector, count in ((select, 1), (locator, 2), (radio, 1)):
            collector.wait_for(count)
        assert ask(display.port, "/api/calibrate", {"command": "start"})[0] == 404  # no learner
    assert select.dicts() == [{"offset_hz": 100e3, "bandwidth_hz": 10e3}]
    assert locator.dicts()[-1] == {"command": "follow", "frequency_hz": 100.1e6}
    assert beam.dicts() == [{"azimuth_deg": 40}, {"azimuth_deg": 60}]
    assert radio.dicts() == [{"gain_db": 30}]


def test_faults_are_put_in_words_and_bearings_are_served_to_maps():
    graph, display = gr.top_block(), robustdoa.web_display(0)
    Collector(graph, display, "select")
    doa = {"frequency_hz": 100.1e6, "status": "ok", "azimuths_deg": [200.0, 41.0]}
    doa |= {"sigmas_deg": [1.0, 0.5], "heading_deg": 330.0, "station_id": "<b>&"}
    doa |= {"latitude_deg": 52.0, "longitude_deg": 5.0}
    window = WINDOW | {"bad_channels": [3], "clipped_channels": [0]}
    with running(graph):
        shown(display, lambda state: state["signals"], signals=window)
        ask(display.port, "/api/follow", {"signal_id": 7})
        state = shown(
            display,
            lambda state: state["followed"].get("bearing_deg") and state["advice"],
            signals=window,
            doa=doa,
            fit={"misfit": 0.4, "misfit_advice": "check the cables"},
        )
        assert b"&lt;b&gt;&amp;" in ask(display.port, "/doa.xml")[1]
    assert state["followed"]["bearing_deg"] == pytest.approx(11)
    words = " ".join(note["text"] for note in state["notes"] + state["advice"])
    for phrase in ("Clipping", "Bad channel 3", "Misfit 40%", "Check the cables", "heading 330"):
        assert phrase in words


def test_a_signal_is_followed_through_a_retune_that_leaves_it_in_the_band():
    graph, display = gr.top_block(), robustdoa.web_display(0)
    select = Collector(graph, display, "select")
    with running(graph):
        shown(display, lambda state: state["signals"], signals=WINDOW)
        ask(display.port, "/api/follow", {"signal_id": 7})
        post(display, "signals", WINDOW | {"center_frequency_hz": 100.3e6})
        assert [each["offset_hz"] for each in select.wait_for(2)] == [100e3, -200e3]
        away = WINDOW | {"center_frequency_hz": 102e6, "frequencies_hz": [102.1e6]}
        shown(display, lambda state: state["followed"] is None, signals=away)


@pytest.mark.parametrize(("turn_deg", "listed"), [(90, [8]), (0, [7, 8])])
def test_a_signal_that_was_silent_through_a_turn_keeps_one_row(turn_deg, listed):
    view = View()
    view.take_position({"heading_deg": 350}, 0)
    view.take_signals(WINDOW, 0)
    view.follow(7)
    view.take_position({"heading_deg": 350 + turn_deg}, 1)
    view.take_signals(WINDOW | {"azimuths_deg": [310.0], "signal_ids": [8]}, 1)
    assert [signal["signal_id"] for signal in view.signals(1)] == listed
    assert view.state(1)["followed"]["signal_id"] == listed[0]


def radio_says(view, severity, now_s):
    view.take_status({"origin": "radio", "severity": severity, "summary": ""}, now_s)


def test_the_bearing_stays_and_ages_through_a_short_calibration():
    view = View()
    view.take_signals(WINDOW, 0)
    view.follow(7)
    radio_says(view, "waiting", 0)
    assert view.state(1)["followed"].items() >= {"azimuth_deg": 40, "age_s": 1}.items()
    radio_says(view, "ok", 2)
    assert [signal["age_s"] for signal in view.signals(2)] == [2]


@pytest.mark.parametrize(("severity", "pause_s"), [("error", 0), ("waiting", 4)])
def test_signals_from_before_a_fault_or_a_long_pause_are_not_listed_after_it(severity, pause_s):
    view = View()
    radio_says(view, severity, 0)
    view.take_signals(WINDOW, 0)  # which was on its way
    assert view.signals(pause_s) == []
    radio_says(view, "ok", pause_s)
    assert view.signals(pause_s) == []
    view.take_signals(WINDOW | {"signal_ids": [8]}, pause_s)
    assert [signal["signal_id"] for signal in view.signals(pause_s)] == [8]


def test_the_port_is_given_up_at_each_stop_and_served_again_at_each_start():
    graph, display = gr.top_block(), robustdoa.web_display(0)
    Collector(graph, display, "select")
    for _ in range(2):
        with running(graph):
            assert ask(display.port, "/api/signals") == (200, {"signals": []})
        with pytest.raises(ConnectionError):
            ask(display.port, "/api/signals")
