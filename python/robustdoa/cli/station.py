"""Run a whole station, with a page for a phone.

The settings file names the radio, a KrakenSDR on this computer unless it says otherwise. It is
made if it is missing, and the page asks for the array. Ctrl-C or SIGTERM stops the station.
"""

from __future__ import annotations

import argparse
import os
import signal
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

_POLL_S = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", nargs="?", type=Path, help="default: ~/.config/robustdoa/station.json"
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--demo", action="store_true", help="a simulated drive in a busy band")
    source.add_argument("--recording", type=Path, help="play this, in place of a radio")
    parser.add_argument("--port", type=int, help="default: 8080; 0 takes any free one")
    parser.add_argument("--host", help="0.0.0.0 lets in other devices that have the printed link")
    parser.add_argument(
        "--open-maps",
        action="store_true",
        help="let the Android app and DF Aggregator read bearings without the token",
    )


def run(arguments: argparse.Namespace) -> int:
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: stops.append(number))

    from ..app import demo
    from ..app.service import Service, lasting_token
    from ..app.settings import Settings, read_settings, write_settings
    from ..web.guard import is_loopback
    from ..web.site import Site

    with ExitStack() as stack:
        if arguments.demo or arguments.recording:
            if arguments.settings:
                raise ValueError('give no settings file with that flag; or set its "source"')
            # A trial leaves the real station's settings as they are.
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "station.json"
            settings = demo.SETTINGS
            if arguments.recording:
                played = str(arguments.recording.resolve())
                settings = replace(
                    settings, name="", source="recording", recording=played, array=None
                )
        else:
            home = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
            path = (arguments.settings or home / "robustdoa" / "station.json").resolve()
            if not path.exists():
                write_settings(path, Settings())
            settings = read_settings(path)

        host = settings.host if arguments.host is None else arguments.host
        port = settings.port if arguments.port is None else arguments.port
        token = None if is_loopback(host) else lasting_token(path.with_suffix(".token"))
        site = Site(host, port, token, arguments.open_maps or settings.open_maps)
        try:
            service = Service(settings, path, site)
        except (ValueError, TypeError, OSError, RuntimeError) as error:
            site.close()
            raise ValueError(f"the station cannot start: {error}") from error
        with closing(service), closing(site):  # the site first, so that no command comes late
            print("Open", "\n  or ".join(site.urls), flush=True)
            if truth := service.describe()["truth"]:
                print(f"Tap {truth['frequency_hz'] / 1e6:.3f} MHz to hunt it.", flush=True)
            elif not arguments.recording:
                print(f"The settings are in {path}", flush=True)
            while not stops:
                service.poll()
                time.sleep(_POLL_S)
    return 0
