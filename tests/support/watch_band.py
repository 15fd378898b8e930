"""Runs a program that grcc wrote, clicks its band at each MHz given, and prints the bearing."""

import importlib
import sys
from pathlib import Path

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication


def is_near(frequency_hz, text):
    return abs((frequency_hz or 0) - float(text) * 1e6) < 5e3


if __name__ == "__main__":
    program, *frequencies_mhz = sys.argv[1:]
    sys.path[0], name = str(Path(program).parent), Path(program).stem
    application = QApplication(["watch", "-platform", "offscreen"])
    window = getattr(importlib.import_module(name), name)()
    window.resize(1200, 900)
    window.show()
    window.start()
    model, plots = window.band.model, window.band.widget.plots
    for text in frequencies_mhz:
        while not any(is_near(emitter.frequency_hz, text) for emitter in model.emitters):
            QTest.qWait(50)
        x = plots.x_of(float(text) * 1e6, model.window.band)
        QTest.mouseClick(plots, Qt.LeftButton, pos=QPoint(round(x), plots.height() // 2))
        while not (
            is_near((frame := window.bearing.widget.view.frame).frequency_hz, text) and frame.found
        ):
            QTest.qWait(50)
        print("bearing", round(frame.found[0].azimuth_deg))
    window.stop()
    window.wait()
