"""Runs a program that grcc wrote, and ends it as a user would, soon after it has started."""

import importlib
import os
import signal
import sys
import threading
import time

RUNNING_TIME_S = 1.0


def terminate_soon():
    # The program sets its handler once its flowgraph is built.
    while signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        time.sleep(0.05)
    time.sleep(RUNNING_TIME_S)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    sys.path[0], name = os.path.split(sys.argv.pop())
    threading.Thread(target=terminate_soon, daemon=True).start()
    importlib.import_module(name.removesuffix(".py")).main()
