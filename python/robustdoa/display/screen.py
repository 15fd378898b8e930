"""Checks that turn Qt's aborts into errors with a remedy."""

import subprocess
import sys

from PyQt5.QtCore import QThread
from PyQt5.QtWidgets import QApplication

# Qt ends the process if it cannot reach a screen, so another process tries first.
_PROBE = """
import os
from PyQt5 import QtCore, QtGui
def on_message(kind, *_):
    if kind == QtCore.QtFatalMsg:
        os._exit(1)
QtCore.qInstallMessageHandler(on_message)
QtGui.QGuiApplication([])
"""


def has_screen() -> bool:
    return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode == 0


def require_gui_thread(name: str) -> None:
    application = QApplication.instance()
    if not isinstance(application, QApplication):
        raise RuntimeError(
            f"the {name} needs a QApplication: create one first, or in Companion set "
            "Generate Options to QT GUI"
        )
    if QThread.currentThread() != application.thread():
        raise RuntimeError(f"create the {name} on the thread that made the QApplication")
