import math
import sys

import numpy as np
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.bearing_colours import hues
from PyQt5 import sip
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication
from support.band import BINS, CENTRE_HZ, heard, window
from support.flowgraph import Collector, post, running, wait_until

SIGNALS = heard(1, -300e3, 90, 60e3), heard(2, 200e3, 30, 12e3), heard(3, 201e3, 270, 30e3)


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication(["tests", "-platform", "offscreen"])


@pytest.fixture
def display(application, monkeypatch):
    """On show and running, with its commands in `sent`. An exception in Qt fails the test."""
    escaped, graph = [], gr.top_block()
    monkeypatch.setattr(sys, "excepthook", lambda *error: escaped.append(error))
    block = robustdoa.band_display("<b>Roof</b>", history_s=1, update_period_s=0.02, silence_s=600)
    graph.msg_connect(robustdoa.bearing_tracker(), "doa", block, "status")  # or it would not run
    block.sent = Collector(graph, block, "command")
    block.widget.resize(1100, 600)
    block.widget.show()
    with running(graph):
        yield block
    sip.delete(block.widget)
    assert not escaped


def show(display, *windows):
    for fields in windows:
        before = display.model.window
        post(display, "signals", messages.to_pmt(fields))
        wait_until(lambda b=before: QApplication.processEvents() or display.model.window is not b)
        display.widget.grab()


def point_at(display, area, offset_hz, height=0.5):
    """Worked out from the area alone, for the whole band."""
    box = getattr(display.widget.plots.areas(), area)
    x = box.left() + box.width() * (0.5 + offset_hz / 1e6)
    return QPoint(round(x), round(box.bottom() - height * box.height()))


def click(display, point):
    count = len(display.sent)
    QTest.mouseClick(display.widget.plots, Qt.LeftButton, pos=point)
    return display.sent.wait_for(count + 1)[-1]


def test_each_plot_and_the_key_show_a_signal_in_the_colour_of_its_bearing(display):
    show(display, *(window(number, *SIGNALS) for number in range(6)))
    image, wanted = display.widget.plots.grab().toImage(), tuple(hues(90))

    def colour_at(*place):
        return image.pixelColor(point_at(display, *place)).getRgb()[:3]

    assert colour_at("spectrum", -300e3, 0.3) == wanted
    assert colour_at("waterfall", -300e3, 0.8) == wanted
    assert colour_at("waterfall", -300e3, 0.2) != wanted  # before the first window
    assert colour_at("waterfall", 0, 0.8) != wanted
    assert colour_at("azimuths", -290e3, 0.275) == wanted
    wheel = display.widget.wheel.grab().toImage()
    right_of_centre = range(wheel.width() // 2 + 60, wheel.width())
    colours = [wheel.pixelColor(x, wheel.height() // 2 + 3).getRgb()[:3] for x in right_of_centre]
    assert np.abs(np.subtract(colours, wanted)).max(axis=1).min() < 12


def test_click_sends_the_signals_frequency_and_width_or_else_the_place(display):
    show(display, window(0, *SIGNALS))
    sent = click(display, point_at(display, "waterfall", -280e3))
    assert sent == {"frequency_hz": CENTRE_HZ - 300e3, "bandwidth_hz": 64e3}
    sent = click(display, point_at(display, "spectrum", 400e3))
    assert sent == {"frequency_hz": pytest.approx(CENTRE_HZ + 400e3, abs=3e3), "bandwidth_hz": 64e3}


def test_two_on_one_channel_are_told_apart_by_azimuth(display):
    show(display, window(0, *SIGNALS))
    assert click(display, point_at(display, "azimuths", 200e3, 0.1))["bandwidth_hz"] == 16e3
    assert click(display, point_at(display, "azimuths", 200e3, 0.7))["bandwidth_hz"] == 34e3


def test_table_lists_the_signals_and_takes_a_click_and_the_arrow_keys(display):
    show(display, window(0, *SIGNALS))
    table = display.widget.table
    first = [table.item(0, column).text() for column in range(5)]
    assert (table.rowCount(), first) == (3, ["99.7000", "60 kHz", "90.0°", "1.0°", "30 dB"])
    QTest.mouseClick(
        table.viewport(), Qt.LeftButton, pos=table.visualItemRect(table.item(2, 0)).center()
    )
    QTest.keyClick(table, Qt.Key_Up)
    offsets_hz = [sent["frequency_hz"] - CENTRE_HZ for sent in display.sent.wait_for(2)]
    assert offsets_hz == [201e3, 200e3]


def test_wheel_zooms_about_the_pointer_and_the_right_button_undoes_it(display):
    show(display, window(0))
    plots, point = display.widget.plots, point_at(display, "waterfall", 250e3)
    turn = (QPoint(), QPoint(0, 1200), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
    QApplication.sendEvent(plots, QWheelEvent(QPointF(point), QPointF(point), *turn))
    display.widget.grab()
    far = point_at(display, "waterfall", -400e3)
    assert click(display, point)["frequency_hz"] == pytest.approx(CENTRE_HZ + 250e3, abs=3e3)
    assert 150e3 < click(display, far)["frequency_hz"] - CENTRE_HZ < 240e3
    QTest.mouseClick(plots, Qt.RightButton, pos=far)
    assert click(display, far)["frequency_hz"] == pytest.approx(CENTRE_HZ - 400e3, abs=3e3)


@pytest.mark.parametrize("size", [(240, 240), (420, 800), (700, 700), (1900, 300)], ids=str)
def test_odd_messages_are_drawn_at_any_size(display, size):
    display.widget.resize(*size)
    post(display, "signals", "no dictionary")
    post(display, "signals", messages.to_pmt({"status": "ok", "azimuths_deg": [1.0]}))
    wild = heard(1, 9e12, -1e9, 1e14) | {"sigmas_deg": 1e14}
    show(
        display,
        window(0, wild, heard(2, 0, math.nan), heard(3, 0, 5, -1)),
        window(1, status="bad_samples", bin_powers_db=[math.nan] * BINS),
        window(2**40, bin_powers_db=[-math.inf] * (BINS - 1) + [299.0]),
        window(0, heard(4, 0, -60), sector_deg=[-90.0, 90.0]),
    )
    assert [emitter.last.azimuth_deg for emitter in display.model.emitters] == [-60]


def test_radios_trouble_is_shown(display):
    post(display, "status", {"severity": "error", "summary": "No server", "advice": "Start it"})
    wait_until(lambda: QApplication.processEvents() or display.widget.advice.isVisible())
    assert display.widget.view.radio.summary == "No server"


@pytest.mark.parametrize("wrong", [{"history_s": 0}, {"silence_s": -1}, {"title": 3}], ids=str)
def test_wrong_arguments_are_named(application, wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        robustdoa.band_display(**wrong)
