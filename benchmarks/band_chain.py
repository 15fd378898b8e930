"""Soak test: emulator -> KrakenSDR Source -> Band Scanner -> Bearing Tracker, 5 x 2.4 MS/s.

    ./run python benchmarks/band_chain.py --protocol 2

The emulator plays its busy band, and one more signal that is judged. The exit status is 1 if a
frame is lost, the chain falls behind, memory grows, or that signal's track is missing in any
window, is off by more than 2 degrees, or changes its number. It needs Linux's /proc.
"""

from __future__ import annotations

import sys
from typing import Any

import live_chain as live
import pmt
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages

LOOP_S = 4
JUDGED = f"{live.AZIMUTH_DEG},{live.OFFSET_HZ},-15,voice,12.5e3"
SCENE = f"{live.RADIO} --busy-band --snr 10 --source {JUDGED} --loop {LOOP_S}"


class Judge(live.Judge):
    """Counts the windows on the port "signals", and hears the tracker on "doa"."""

    def __init__(self) -> None:
        super().__init__()
        self.signals = self.tracked = 0
        self.track_ids: set[int] = set()
        self.message_port_register_in(pmt.intern("signals"))
        self.set_msg_handler(pmt.intern("signals"), self.on_signals)

    def on_signals(self, message: Any) -> None:
        self.windows += 1
        self.signals += pmt.length(pmt.dict_ref(message, pmt.intern("signal_ids"), pmt.PMT_NIL))

    def on_doa(self, message: Any) -> None:
        fields = messages.to_dict(message)
        is_judged = abs(fields["frequency_hz"] - live.FREQUENCY_HZ - live.OFFSET_HZ) < 5e3
        if is_judged and fields["azimuths_deg"]:
            self.tracked += 1
            self.track_ids.add(fields["track_ids"][0])
            self.judge_bearing(fields["azimuths_deg"][0])


def play_once(protocol: int, ports: list[int]) -> None:
    """The emulator simulates its first loop as it plays it, and on a busy machine drops frames."""
    graph = gr.top_block()
    source = robustdoa.kraken_source(protocol, "127.0.0.1", *ports, live.CHANNELS)
    for channel in range(live.CHANNELS):
        head = blocks.head(gr.sizeof_gr_complex, round(2 * LOOP_S * live.RATE_HZ))
        graph.connect((source, channel), head, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()


def main() -> int:
    arguments = live.parse_arguments(__doc__)
    with live.emulator(arguments.protocol, SCENE) as (pid, ports):
        play_once(arguments.protocol, ports)
        graph, judge = gr.top_block(), Judge()
        source = robustdoa.kraken_source(arguments.protocol, "127.0.0.1", *ports, live.CHANNELS)
        array = robustdoa.Array.circular(live.CHANNELS, live.RADIUS_M)
        scanner = robustdoa.band_scanner(array, live.FREQUENCY_HZ, live.RATE_HZ)
        tracker = robustdoa.bearing_tracker()
        for channel in range(live.CHANNELS):
            graph.connect((source, channel), (scanner, channel))
        graph.msg_connect(scanner, "doa", tracker, "doa")
        graph.msg_connect(tracker, "doa", judge, "doa")
        graph.msg_connect(scanner, "signals", judge, "signals")
        readings = live.soak(graph, arguments.seconds, pid, judge, source)

    print(f"       signals in a window: {judge.signals / judge.windows:.1f}")
    # When the flowgraph stops, the last window may still be on its way through the tracker.
    judge.misses = max(judge.windows - judge.tracked - 1, 0)
    window_s = scanner.hop() / live.RATE_HZ
    findings = live.verdicts(readings, judge, source.frames_lost, window_s, arguments.protocol)
    findings[f"track numbers of that signal: {len(judge.track_ids)}"] = len(judge.track_ids) == 1
    return live.conclude(findings)


if __name__ == "__main__":
    sys.exit(main())
