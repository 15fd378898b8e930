"""Runs `robustdoa demo --gui`, moves a slider, prints both displays' RMS errors, and quits."""

import sys

from gnuradio.robustdoa.cli import main
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QSlider

WINDOWS = 10


def watch(application):
    (window,) = (top for top in application.topLevelWidgets() if hasattr(top, "robust_display"))
    window._first_deg_win.findChild(QSlider).setValue(70)
    panels, scored = (window.robust_display.widget, window.music_display.widget), set()

    def look():
        ours, music = (panel.view for panel in panels)
        near = [mark for mark in ours.marks if abs(mark.azimuth_deg - 70) < 1]
        if near and None not in (ours.rms_error_deg, music.rms_error_deg):
            scored.add(music.frame)
        if len(scored) >= WINDOWS and ours.rms_error_deg is not None and ours.rms_error_deg < 1:
            print(*ours.truth_deg, ours.rms_error_deg, music.rms_error_deg)
            timer.stop()
            window.close()

    timer = QTimer(timeout=look)
    timer.start(50)
    return QApplication.exec()


if __name__ == "__main__":
    QApplication.exec_ = watch
    sys.exit(main(["demo", "--gui", "--seed", "3"]))
