"""A screen for windows that nobody watches."""

import contextlib
import os
import subprocess


@contextlib.contextmanager
def virtual_display():
    """Runs Xvfb, and gives the value for DISPLAY."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(
        [*command, "-screen", "0", "1600x1000x24"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


def gui_environment(display, scratch):
    """For a program that opens windows on `display`, and keeps its settings in `scratch`."""
    directories = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"), str(scratch))
    silence = {"GR_CONF_AUDIO_ALSA_DEFAULT_OUTPUT_DEVICE": "null"}
    return os.environ | directories | silence | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
