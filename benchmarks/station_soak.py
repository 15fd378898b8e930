"""Soak test: emulator -> `robustdoa station` -> Chromium, 5 x 2.4 MS/s of a busy band.

    ./run python benchmarks/station_soak.py --protocol 2

The browser follows one signal and plays it. At the end the emulator is restarted. The exit status
is 1 if the station takes over a core, loses a frame, grows, misses that signal's bearing, or does
not come back. It needs Linux's /proc, and the browser that `./run test` installs.
"""

from __future__ import annotations

import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import live_chain as live
from band_chain import SCENE

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.station import ask, browser, eventually, station, tap_signal, text_of

SETTINGS = {
    "format": "robustdoa-station",
    "version": 1,
    "frequency_hz": live.FREQUENCY_HZ,
    "gain_db": 40.2,
    "array": {"shape": "ring", "elements": live.CHANNELS, "radius_m": live.RADIUS_M},
    "gpsd": None,
    "latitude_deg": 52,
    "longitude_deg": 5,
    "heading_deg": 0,
}


def memory_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def is_right(page: Any) -> bool:
    shown = text_of(page, "#azimuth").rstrip("°")
    return bool(shown) and abs(int(shown) - live.AZIMUTH_DEG) <= live.MOST_ERROR_DEG


def watch(seconds: int, protocol: int, pid: int, port: int, page: Any) -> dict[str, bool]:
    def frames_lost() -> int:
        return ask(port, "/api/state")[1]["radio"]["frames_lost"]

    began_s, cpu_s, lost = time.monotonic(), live.cpu_s(pid), frames_lost()
    memories_mb, misses = [], 0
    print("time (s)  memory (MB)  station (cores)  frames lost  load average")
    for second in range(1, seconds + 1):
        time.sleep(max(0, began_s + second - time.monotonic()))
        memories_mb.append(memory_mb(pid))
        if not is_right(page):
            misses += 1
            shown = (text_of(page, part) for part in ("#headline", "#azimuth", "#detail"))
            print(f"{second:8}  the page shows:", " | ".join(shown))
        cores = (live.cpu_s(pid) - cpu_s) / (time.monotonic() - began_s)
        if second % max(seconds // 10, 1) == 0:
            print(
                f"{second:8}  {memories_mb[-1]:11.1f}  {cores:15.2f}  {frames_lost() - lost:11}  "
                f"{os.getloadavg()[0]:12.1f}",
                flush=True,
            )
    quarter, lost = seconds // 4, frames_lost() - lost
    early_mb = statistics.median(memories_mb[quarter : 2 * quarter])
    late_mb = statistics.median(memories_mb[-quarter:])
    return {
        f"CPU: {cores:.2f} cores, of {os.cpu_count()}": cores <= 1,
        f"frames lost: {lost}": not lost,
        f"memory: {early_mb:.1f} MB in the second quarter, {late_mb:.1f} MB in the last": (
            late_mb - early_mb <= live.MOST_GROWTH_MB[protocol]
        ),
        f"seconds without the right bearing on the page: {misses} of {seconds}": not misses,
    }


def main() -> int:
    arguments = live.parse_arguments(__doc__)
    with ExitStack() as stack, ExitStack() as radio:
        _, (data, control) = radio.enter_context(live.emulator(arguments.protocol, SCENE))
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "station.json"
        kraken = {"protocol": arguments.protocol, "data_port": data, "control_port": control}
        path.write_text(json.dumps(SETTINGS | {"kraken": kraken}))
        page = stack.enter_context(browser(390, 760))
        process, link = stack.enter_context(station(path, "--port", 0))
        page.get(link.geturl())
        tap_signal(page, live.FREQUENCY_HZ + live.OFFSET_HZ)
        eventually(lambda: is_right(page))
        page.find_element("css selector", "[data-mode=nfm]").click()
        findings = watch(arguments.seconds, arguments.protocol, process.pid, link.port, page)

        radio.close()
        eventually(lambda: not is_right(page))
        again = f"{SCENE} --data-port {data} --control-port {control}"
        radio.enter_context(live.emulator(arguments.protocol, again))
        began_s = time.monotonic()
        eventually(lambda: is_right(page))
        back_s = time.monotonic() - began_s
        findings[f"the bearing was back {back_s:.0f} s after the emulator"] = back_s < live.START_S
        process.terminate()
        findings[f"exit status after SIGTERM: {process.wait()}"] = not process.wait()
    return live.conclude(findings)


if __name__ == "__main__":
    sys.exit(main())
