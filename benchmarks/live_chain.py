"""Soak test: emulator -> KrakenSDR Source -> Channel Selector -> DOA Estimator, 5 x 2.4 MS/s.

    ./run python benchmarks/live_chain.py --protocol 2

The wanted signal is at +100 kHz, beside one 30 dB stronger at -300 kHz, with impulses in 1% of
each channel's samples. The exit status is 1 if a frame is lost, the chain falls behind, memory
grows, or any window's bearing is missing or off by more than 2 degrees. It needs Linux's /proc.
"""

from __future__ import annotations

import argparse
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pmt
from gnuradio import gr, robustdoa
from gnuradio.robustdoa import messages

RATE_HZ, FREQUENCY_HZ, RADIUS_M, CHANNELS = 2.4e6, 433.92e6, 0.2, 5
AZIMUTH_DEG, OFFSET_HZ, BANDWIDTH_HZ, SNAPSHOTS = 60, 100e3, 25e3, 8192
RADIO = (
    f"--frequency {FREQUENCY_HZ} --sample-rate {RATE_HZ} --ring {RADIUS_M} --channels {CHANNELS}"
)
# Eight bits clip at 42 dB, which leaves the wanted signal one step high and clips many impulses.
SCENE = (
    f"{RADIO} --source {AZIMUTH_DEG},{OFFSET_HZ},0,fm --source 200,-300e3,30,fm --snr 10 "
    "--impulse-rate 0.01 --impulse-power 40 --full-scale 42"
)
MOST_ERROR_DEG = 2
# The source keeps spare buffers, so one more frame may come to stay: 42 MB of v1, little of v2.
MOST_GROWTH_MB = {1: 50, 2: 8}
# What may be in the source's queue and in windows cut short, and the calibration pauses' share.
MOST_LAG_S, PAUSE_SHARE = 2.5, 0.005
START_S = 30


class Reading(NamedTuple):
    time_s: float
    memory_mb: float
    flowgraph_cpu_s: float
    emulator_cpu_s: float
    windows: int


class Judge(gr.basic_block):
    """Keeps the worst, not the messages, which would themselves make memory grow."""

    def __init__(self) -> None:
        super().__init__("judge", None, None)
        self.windows = self.misses = self.extras = 0
        self.worst_deg = 0.0
        self.troubles: list[str] = []
        for port, handler in (("doa", self.on_doa), ("status", self.on_status)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def on_doa(self, message: Any) -> None:
        azimuths_deg = messages.to_dict(message).get("azimuths_deg", [])
        self.windows += 1
        self.misses += not azimuths_deg
        self.extras += len(azimuths_deg) > 1
        if azimuths_deg:
            self.judge_bearing(azimuths_deg[0])

    def judge_bearing(self, azimuth_deg: float) -> None:
        self.worst_deg = max(self.worst_deg, abs((azimuth_deg - AZIMUTH_DEG + 180) % 360 - 180))

    def on_status(self, message: Any) -> None:
        """v2 numbers no frames: there, a loss on the way shows as a dropped connection."""
        if trouble := messages.to_dict(message).get("message"):
            self.troubles.append(trouble)


@contextmanager
def emulator(protocol: int, scene: str) -> Iterator[tuple[int, list[int]]]:
    """Its process id, and its data and control ports."""
    command = f"robustdoa emulate --protocol {protocol} --data-port 0 --control-port 0 {scene}"
    with subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True) as process:
        try:
            ports = re.findall(r"127\.0\.0\.1:(\d+)", process.stdout.readline())
            if len(ports) != 2:
                sys.exit("the emulator did not start")
            yield process.pid, [int(port) for port in ports]
        finally:
            process.terminate()


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def read(emulator_pid: int, judge: Judge) -> Reading:
    memory = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    cpu = cpu_s(os.getpid()), cpu_s(emulator_pid)
    return Reading(time.monotonic(), memory / 1e6, *cpu, judge.windows)


def cores(first: Reading, last: Reading) -> tuple[float, float]:
    """What the flowgraph and the emulator used between two readings."""
    span_s = last.time_s - first.time_s
    return (
        (last.flowgraph_cpu_s - first.flowgraph_cpu_s) / span_s,
        (last.emulator_cpu_s - first.emulator_cpu_s) / span_s,
    )


def watch(seconds: int, emulator_pid: int, judge: Judge, source: Any) -> list[Reading]:
    """A reading each second from the first window on, and a printed row for each tenth."""
    deadline = time.monotonic() + START_S
    while not judge.windows:
        if time.monotonic() > deadline:
            sys.exit(f"no window came within {START_S} s")
        time.sleep(0.05)
    readings, step = [read(emulator_pid, judge)], max(1, seconds // 10)
    print("time (s)  memory (MB)  flowgraph (cores)  emulator (cores)  frames lost  worst (deg)")
    for second in range(1, seconds + 1):
        time.sleep(max(0, readings[0].time_s + second - time.monotonic()))
        readings.append(read(emulator_pid, judge))
        if second % step == 0:
            ours, theirs = cores(readings[-1 - step], readings[-1])
            print(
                f"{second:8}  {readings[-1].memory_mb:11.1f}  {ours:17.2f}  {theirs:16.2f}  "
                f"{source.frames_lost:11}  {judge.worst_deg:11.2f}",
                flush=True,
            )
    return readings


def verdicts(
    readings: list[Reading], judge: Judge, frames_lost: int, window_s: float, protocol: int
) -> dict[str, bool]:
    """Each finding, and whether it is good enough."""
    first, last, quarter = readings[0], readings[-1], len(readings) // 4
    span_s, estimated_s = last.time_s - first.time_s, (last.windows - first.windows) * window_s
    early_mb, late_mb = (
        statistics.median(reading.memory_mb for reading in part)
        for part in (readings[quarter : 2 * quarter], readings[-quarter:])
    )
    return {
        f"frames lost: {frames_lost}": not frames_lost,
        f"warnings from the source: {judge.troubles or 'none'}": not judge.troubles,
        f"signal estimated: {estimated_s:.1f} s in {span_s:.1f} s": (
            estimated_s >= span_s * (1 - PAUSE_SHARE) - MOST_LAG_S
        ),
        f"memory: {early_mb:.1f} MB in the second quarter, {late_mb:.1f} MB in the last": (
            late_mb - early_mb <= MOST_GROWTH_MB[protocol]
        ),
        f"windows with no bearing: {judge.misses} of {judge.windows}": not judge.misses,
        f"worst bearing error: {judge.worst_deg:.2f} deg": judge.worst_deg <= MOST_ERROR_DEG,
    }


def parse_arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    parser.add_argument("--protocol", type=int, choices=(1, 2), default=1)
    parser.add_argument("--seconds", type=int, default=600)
    arguments = parser.parse_args()
    if arguments.seconds < 8:
        parser.error("--seconds must be 8 or more")
    return arguments


def soak(graph: Any, seconds: int, emulator_pid: int, judge: Judge, source: Any) -> list[Reading]:
    graph.msg_connect(source, "status", judge, "status")
    graph.start()
    try:
        readings = watch(seconds, emulator_pid, judge, source)
    finally:
        graph.stop()
        graph.wait()
    ours, theirs = cores(readings[0], readings[-1])
    print(f"\n       CPU: flowgraph {ours:.2f} cores, emulator {theirs:.2f}, of {os.cpu_count()}")
    return readings


def conclude(findings: dict[str, bool]) -> int:
    """Prints them, and gives the exit status."""
    for finding, good in findings.items():
        print(f"{'ok' if good else 'SHORT':6} {finding}")
    return 0 if all(findings.values()) else 1


def main() -> int:
    arguments = parse_arguments(__doc__)
    with emulator(arguments.protocol, SCENE) as (pid, ports):
        graph, judge = gr.top_block(), Judge()
        source = robustdoa.kraken_source(arguments.protocol, "127.0.0.1", *ports, CHANNELS)
        selector = robustdoa.channel_selector(CHANNELS, RATE_HZ, OFFSET_HZ, BANDWIDTH_HZ)
        array = robustdoa.Array.circular(CHANNELS, RADIUS_M)
        estimator = robustdoa.doa_estimator(array, FREQUENCY_HZ, SNAPSHOTS)
        for channel in range(CHANNELS):
            graph.connect((source, channel), (selector, channel), (estimator, channel))
        graph.msg_connect(estimator, "doa", judge, "doa")
        readings = soak(graph, arguments.seconds, pid, judge, source)

    print(f"       windows with more than the one source: {judge.extras}")
    window_s = SNAPSHOTS / selector.output_rate_hz()
    return conclude(verdicts(readings, judge, source.frames_lost, window_s, arguments.protocol))


if __name__ == "__main__":
    sys.exit(main())
