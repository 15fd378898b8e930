"""Starts a station, and talks to it as a script or a browser does."""

import http.client
import json
import os
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from support.flowgraph import wait_until

#: For what takes up to a quarter of a minute on an idle machine.
PATIENCE_S = 300


def eventually(condition):
    """Polls no faster than the station allows."""
    return wait_until(condition, PATIENCE_S, 0.2)


def ask(port, path, body=None, **headers):
    """The status and the body, decoded if it is JSON. With a body it is a POST."""
    headers = {key.replace("_", "-"): value for key, value in headers.items()}
    if body is not None:
        headers.setdefault("Content-Type", "application/json")
        body = body if isinstance(body, bytes) else json.dumps(body)
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        is_json = "json" in response.getheader("Content-Type", "")
        return response.status, json.load(response) if is_json else response.read()


@contextmanager
def station(*arguments):
    """The process of `robustdoa station`, and the link that it printed."""
    program = "import sys; from gnuradio.robustdoa.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "station", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            link = next(line.split()[1] for line in process.stdout if line.startswith("Open "))
            yield process, urlsplit(link)
        finally:
            process.kill()


@contextmanager
def browser(width, height):
    """Headless Chromium, which can reach nothing but loopback."""
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    options.binary_location, driver_path = shutil.which("chromium"), shutil.which("chromedriver")
    assert driver_path, "install chromium and chromium-driver"
    for flag in (
        *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
        *("disable-background-networking", "disable-component-update", "disable-dev-shm-usage"),
        *("no-proxy-server", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
        *["no-sandbox"] * (os.geteuid() == 0),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(service=Service(driver_path), options=options) as driver:
        resize(driver, width, height)
        yield driver


def resize(driver, width, height):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def text_of(page, selector):
    return page.execute_script("return document.querySelector(arguments[0]).textContent", selector)


def tap_signal(page, frequency_hz):
    """Taps its row until it is followed. One script finds and taps it, since the list shifts."""
    script = """
        const isIt = (cell) => Math.abs(parseFloat(cell.textContent) * 1e6 - arguments[0]) < 2e3;
        if (isIt(document.querySelector("#followed"))) return true;
        const rows = [...document.querySelectorAll("#signals button")];
        rows.find((row) => isIt(row.children[1]))?.click();
    """
    wait_until(lambda: page.execute_script(script, frequency_hz), PATIENCE_S, 1)
