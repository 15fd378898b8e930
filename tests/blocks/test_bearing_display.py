import math
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.display import theme
from gnuradio.robustdoa.display.dial import Dial
from PyQt5 import sip
from PyQt5.QtGui import QColor, QImage
from PyQt5.QtWidgets import QApplication
from support.flowgraph import connect_samples, post, running, wait_until


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication(["tests", "-platform", "offscreen"])


@pytest.fixture
def graph():
    return gr.top_block()


@pytest.fixture
def display(application, graph, monkeypatch):
    """On show, and in `graph`. An exception in Qt's event loop fails the test."""
    escaped = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: escaped.append(error))
    block = robustdoa.bearing_display("<b>Roof</b>", update_period_s=0.05, silence_s=600)
    block.idle_source = robustdoa.bearing_tracker()  # an unconnected block would not be run
    graph.msg_connect(block.idle_source, "doa", block, "doa")
    block.widget.resize(900, 500)
    block.widget.show()
    yield block
    sip.delete(block.widget)
    assert not escaped


def pump_until(condition):
    wait_until(lambda: QApplication.processEvents() or condition())


def show(display, graph, *sent):
    """Sends dictionaries or PMTs, one at a time, and paints each."""
    display.widget.refresh()  # or the first refresh would pass for the first message
    with running(graph):
        for message in sent:
            before = display.widget.view.frame
            post(display, "doa", messages.to_pmt(message))
            pump_until(lambda before=before: display.widget.view.frame is not before)
            display.widget.grab()


def sector(lowest_deg, highest_deg):
    grid_deg = np.linspace(lowest_deg, highest_deg, 61)
    return {"grid_deg": grid_deg, "spectrum_db": -np.abs(grid_deg - grid_deg[20])}


def offsets_of(colour, display):
    """(right, up) from the middle of the dial, in radii, for each pixel of that colour."""
    dial = display.widget.dial
    image = dial.grab().toImage().convertToFormat(QImage.Format_RGB32)
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint32)
    rows, columns = np.nonzero(pixels.reshape(image.height(), -1) == QColor(colour).rgb())
    centre = dial.disc.centre
    return np.array([columns + 0.5 - centre.x(), centre.y() - rows - 0.5]) / dial.disc.radius


def drawn_at_deg(colour, display):
    right, up = offsets_of(colour, display)
    inside = (np.hypot(right, up) > 0.3) & (np.hypot(right, up) < 0.98)
    assert inside.any()
    return math.degrees(math.atan2(right[inside].mean(), up[inside].mean())) % 360


def test_estimators_source_at_60_degrees_is_drawn_right_of_forward(display, graph):
    array = robustdoa.Array.circular(5, 0.2)
    estimator = robustdoa.doa_estimator(array, 433.92e6, 256, sources=1)
    connect_samples(graph, estimator, array.steering(60, 433.92e6) * np.exp(0.3j * np.arange(256)))
    graph.msg_connect(estimator, "doa", display, "doa")
    with running(graph):
        pump_until(lambda: display.widget.view.marks)
    assert drawn_at_deg(theme.SOURCES[0], display) == pytest.approx(60, abs=1)


@pytest.mark.parametrize(
    ("message", "expected_deg"),
    [
        ({"azimuths_deg": [-40], **sector(-90, 90)}, 320),
        ({"azimuths_deg": [200], **sector(90, 270)}, 200),
        ({"azimuths_deg": [350], **sector(-30, 30)}, 350),
        ({"azimuths_deg": [60], "heading_deg": 90.0, **sector(-90, 90)}, 150),
    ],
)
def test_needle_points_clockwise_from_the_top_in_any_sector(display, graph, message, expected_deg):
    show(display, graph, message)
    assert drawn_at_deg(theme.SOURCES[0], display) == pytest.approx(expected_deg, abs=1)


@pytest.mark.parametrize(("elevation_deg", "share"), [(60, 1 / 3), (-18, 0.8)])
def test_sky_plot_has_the_zenith_in_the_middle(display, graph, elevation_deg, share):
    show(display, graph, {"azimuths_deg": [90], "elevations_deg": [elevation_deg]})
    right, up = offsets_of(theme.SOURCES[0], display)
    inside = np.hypot(right, up) < 0.98
    assert (right[inside].mean(), up[inside].mean()) == pytest.approx((share, 0), abs=0.02)


@pytest.mark.parametrize(("edges_deg", "side"), [((-90, 90), 1), ((90, 270), -1)])
def test_a_line_gets_a_half_disc(display, graph, edges_deg, side):
    show(display, graph, {"status": "no_signal", **sector(*edges_deg)})
    right, up = offsets_of(theme.FACE, display)
    assert (side * up).min() > -0.02
    assert min((side * up).max(), right.max(), -right.min()) > 0.9


def test_impulses_and_truth_are_marked(display, graph):
    display.set_truth_deg([120])
    show(display, graph, {"status": "no_signal", "impulse_azimuth_deg": 250.0})
    assert drawn_at_deg(theme.IMPULSES, display) == pytest.approx(250, abs=1)
    assert drawn_at_deg(theme.TRUTH, display) == pytest.approx(120, abs=1)


def test_flood_of_messages_is_painted_at_a_bounded_rate_on_the_gui_thread(
    display, graph, monkeypatch
):
    painted_on, updated_on = [], []
    draw, show_view = Dial.draw, Dial.show_view
    here = threading.get_ident
    monkeypatch.setattr(Dial, "draw", lambda *a: (painted_on.append(here()), draw(*a)))
    monkeypatch.setattr(Dial, "show_view", lambda *a: (updated_on.append(here()), show_view(*a)))
    flood = [messages.to_pmt({"azimuths_deg": [step / 10]}) for step in range(2000)]
    start_s = time.monotonic()
    with running(graph):
        for message in flood:
            post(display, "doa", message)
            QApplication.processEvents()
        pump_until(lambda: [mark.azimuth_deg for mark in display.widget.view.marks] == [199.9])
        pump_until(lambda: painted_on)
    assert len(painted_on) <= (time.monotonic() - start_s) / 0.05 + 4
    assert {*painted_on, *updated_on} == {threading.main_thread().ident}


def test_a_burst_between_two_repaints_is_shown(display, graph):
    with running(graph):
        post(display, "doa", messages.to_pmt({"azimuths_deg": [77], "burst": True}))
        for _ in range(50):
            post(display, "doa", messages.to_pmt({"status": "no_signal"}))
        wait_until(lambda: not display.nmsgs(pmt.intern("doa")))
        pump_until(lambda: display.widget.view.frame.status == "no_signal")
    assert [points[0].angle_deg for points in display._model.trails.values()] == [77]


def test_a_pulse_beside_a_steady_source_between_two_repaints_is_shown(display, graph):
    with running(graph):
        for azimuths_deg in [[200, 77]] + [[200]] * 50:
            post(display, "doa", messages.to_pmt({"azimuths_deg": azimuths_deg}))
        wait_until(lambda: not display.nmsgs(pmt.intern("doa")))
        pump_until(lambda: len(display.widget.view.frame.marks) == 1)
    assert {points[0].angle_deg for points in display._model.trails.values()} == {77, 200}


@pytest.mark.parametrize("size", [(900, 500), (240, 240)])
def test_radio_with_no_server_is_explained_in_the_window(display, graph, size):
    panel = display.widget
    panel.resize(*size)
    with socket.socket() as data, socket.socket() as control:
        for unserved in (data, control):
            unserved.bind(("127.0.0.1", 0))
        port, control_port = data.getsockname()[1], control.getsockname()[1]
        radio = robustdoa.kraken_source(data_port=port, control_port=control_port, channels=1)
        graph.connect(radio, blocks.null_sink(gr.sizeof_gr_complex))
        graph.msg_connect(radio, "status", display, "status")
        post(display, "status", "nonsense")
        with running(graph):
            pump_until(lambda: panel.view.radio.severity == "error")
            panel.grab()
    assert str(port) in panel.view.radio.advice
    assert panel.advice.isVisible()
    assert panel.advice.geometry().bottom() < panel.dial.geometry().top() < size[1]


def test_absurd_radius_gets_advice_and_no_coloured_needle(display, graph):
    estimator = robustdoa.doa_estimator(robustdoa.Array.circular(5, 20), 433.92e6, 256, sources=1)
    steering = robustdoa.Array.circular(5, 0.2).steering(60, 433.92e6)
    connect_samples(graph, estimator, steering * np.exp(0.3j * np.arange(256)))
    graph.msg_connect(estimator, "doa", display, "doa")
    with running(graph):
        pump_until(display.widget.advice.isVisible)
    assert "metres" in display.widget.view.frame.geometry_advice
    assert not offsets_of(theme.SOURCES[0], display).size


def test_lasting_misfit_is_shown_with_its_causes(display, graph):
    estimator = robustdoa.doa_estimator(robustdoa.Array.circular(5, 0.34), 433.92e6, 256)
    steering = robustdoa.Array.circular(5, 0.17).steering(60, 433.92e6)
    connect_samples(graph, estimator, steering * np.exp(0.3j * np.arange(256 * 20)))
    graph.msg_connect(estimator, "doa", display, "doa")
    with running(graph):
        pump_until(display.widget.advice.isVisible)
    assert "a diameter typed as the radius" in display.widget.view.frame.misfit_advice


def test_malformed_messages_are_passed_over(display, graph):
    malformed = [
        "text",
        3.5,
        pmt.cons(pmt.intern("azimuth_deg"), pmt.from_double(3)),
        {},
        {"status": "ok", "heading_deg": "east"},
        {"azimuths_deg": "north"},
        {"azimuths_deg": np.array([math.nan])},
        {"azimuths_deg": np.zeros(65)},
        {"azimuths_deg": np.ones(2), "sigmas_deg": np.ones(1)},
        {"azimuths_deg": np.ones(2), "track_ids": 7},
        {"azimuths_deg": np.ones(1), "grid_deg": np.array([5.0, 5.0])},
    ]
    refused = []
    display.warn = lambda topic, cause: refused.append(cause)
    with running(graph):
        for count, message in enumerate(malformed, start=1):
            post(display, "doa", message)
            pump_until(lambda count=count: len(refused) == count)
        assert display.widget.view.waiting
        post(display, "doa", messages.to_pmt({"azimuths_deg": [5]}))
        pump_until(lambda: display.widget.view.marks)


@pytest.mark.parametrize("size", [(240, 240), (1400, 240), (240, 900)])
def test_odd_messages_are_painted_within_the_widget_at_any_size(display, graph, size):
    display.widget.resize(*size)
    display.set_truth_deg([0, 180])
    wild = {"outlier_fraction": math.nan, "impulse_azimuth_deg": math.inf, "heading_deg": math.nan}
    show(
        display,
        graph,
        {"azimuths_deg": np.arange(64) * 5.0, "sigmas_deg": np.arange(64.0), **wild},
        {"azimuths_deg": [1e300], "snrs_db": [1e300], "bad_channels": list(range(60))},
        {"status": "ok", "grid_deg": [0, 1e-9, 2e-9], "spectrum_db": [math.nan, math.inf, 3]},
        {"status": "ok", "grid_deg": [-700, 700], "spectrum_db": [0, 0]},
    )
    panel = display.widget
    parts = [part for part in (panel.dial, panel.readout, panel.history) if part.isVisible()]
    assert panel.dial in parts
    assert all(panel.rect().contains(part.geometry()) for part in parts)


@pytest.mark.parametrize(
    "wrong",
    [{"history_s": 0}, {"update_period_s": 0}, {"silence_s": -1}, {"truth_deg": [math.nan]}],
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.bearing_display(**wrong)


def test_qt_is_loaded_only_for_the_display_which_asks_for_an_application():
    program = (
        "import sys; from gnuradio import robustdoa; import gnuradio.robustdoa.cli.demo;"
        "robustdoa.music_estimator; assert 'PyQt5' not in sys.modules; robustdoa.bearing_display()"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "RuntimeError: the Bearing Display needs a QApplication" in run.stderr
