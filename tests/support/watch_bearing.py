"""Runs a program that grcc wrote, and prints its display's bearing for each frequency in MHz.

Those after the first are typed into the window's entry.
"""

import importlib
import sys
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

if __name__ == "__main__":
    program, *frequencies_mhz = sys.argv[1:]
    sys.path[0], name = str(Path(program).parent), Path(program).stem
    application = QApplication(["watch", "-platform", "offscreen"])
    window = getattr(importlib.import_module(name), name)()
    window.start()
    for index, text in enumerate(frequencies_mhz):
        if index:
            window._signal_mhz_line_edit.setText(text)
            QTest.keyClick(window._signal_mhz_line_edit, Qt.Key_Return)
        while True:
            QTest.qWait(50)
            view = window.display.widget.view
            tuned = abs((view.frame.frequency_hz or 0) - float(text) * 1e6) < 1
            if (
                tuned
                and view.frame.found
                and view.radio.summary
                and view.blanked_fraction is not None
            ):
                break
        print("bearing", round(view.frame.found[0].azimuth_deg))
    window.stop()
    window.wait()
