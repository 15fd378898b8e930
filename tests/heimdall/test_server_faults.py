"""What the real servers do wrong: that the emulator does it too, and that the source copes."""

import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.robustdoa.formats import heimdall_v1 as v1
from gnuradio.robustdoa.formats import heimdall_v2 as v2
from gnuradio.robustdoa.heimdall import calibration_watch
from support.emulated import FRAME, JOINED, RATE_HZ, SCENE, emulator, rig, worst_phase_error_deg
from support.flowgraph import PATIENCE_S, wait_until

HOME_HZ = SCENE.frequency_hz
AWAY_HZ = HOME_HZ + 5e3


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(calibration_watch, "_QUIET_S", 0.2)


def decoded(protocol, frame):
    data, wire = b"".join(map(bytes, frame.pieces)), (v1, v2)[protocol - 1]
    size = v1.HEADER_BYTES if protocol == 1 else v2.header_bytes(data)
    header = wire.Header.unpack(data[:size])
    samples = np.empty(5 * header.samples, np.complex64)
    wire.decode(np.frombuffer(data[size:], np.uint8), samples)
    return header, samples.reshape(5, -1)


def when_next_v1_frame_is_in(state, radio, act):
    """Has `act` called between the first frame in that state and the next."""
    make, pending = radio._frame, [act]

    def frame(*arguments, **flags):
        made = make(*arguments, **flags)
        if pending and decoded(1, made)[0].sync_state == state:
            pending.pop()()
        return made

    radio._frame = frame


def streams_at(run, frequency_hz):
    """Waits until frames pass there, and checks all that have passed."""
    wait_until(lambda: [hz for _, hz in run.tags("rx_freq")[-1:]] == [frequency_hz])
    assert worst_phase_error_deg(run.samples(run.count() + JOINED + FRAME)[:, JOINED:]) < 1


def advice(run):
    return " ".join(report.get("advice", "") for report in run.status.dicts()[-1:])


@pytest.mark.parametrize(("state", "is_calibrated"), [(2, True), (4, False), (5, False), (6, True)])
def test_emulated_v1_misses_a_retune_as_its_calibration_ends(state, is_calibrated):
    radio = emulator(1).radio
    when_next_v1_frame_is_in(state, radio, lambda: radio.tune(frequency_hz=AWAY_HZ))
    frames = radio.transmissions()
    header, samples = decoded(1, [next(frames) for _ in range(60)][-1])
    assert (header.fault, header.frequency_hz) == (None, AWAY_HZ)
    assert (worst_phase_error_deg(samples) < 1) == is_calibrated


@pytest.mark.parametrize(
    ("step_hz", "hops", "is_calibrated"), [(1000, 0, False), (1001, 0, True), (5000, 1, False)]
)
def test_emulated_v2_misses_a_small_step_and_a_hop(step_hz, hops, is_calibrated):
    radio = emulator(2).radio
    frames = radio.transmissions()
    for number in range(40):
        header, samples = decoded(2, next(frames))
        if number == 20:
            radio.tune(frequency_hz=HOME_HZ + step_hz, hops=hops)
    assert (header.fault, header.hops) == (None, hops)
    assert (worst_phase_error_deg(samples) < 1) == is_calibrated


@pytest.mark.parametrize("state", [4, 5])
def test_v1_is_retuned_only_once_it_tracks(state):
    with emulator(1, calibration_s=0.8) as server, rig(1, server) as run:
        run.wait_for(FRAME)
        states, tune = [], server.radio.tune
        server.radio.tune = lambda **changes: (states.append(server.radio._state), tune(**changes))
        when_next_v1_frame_is_in(state, server.radio, lambda: run.source.set_frequency_hz(AWAY_HZ))
        run.source.set_frequency_hz(HOME_HZ - 5e3)
        streams_at(run, AWAY_HZ)
    assert states == [6, 6]


def test_v1_that_missed_a_retune_is_made_to_calibrate():
    with emulator(1) as server, rig(1, server) as run:
        run.wait_for(FRAME)
        radio = server.radio
        when_next_v1_frame_is_in(5, radio, lambda: radio.tune(frequency_hz=HOME_HZ - 5e3))
        run.source.set_frequency_hz(AWAY_HZ)
        streams_at(run, AWAY_HZ)


def test_v1_is_not_retuned_to_the_frequency_that_it_has():
    with emulator(1) as server:
        commands, tune = [], server.radio.tune
        server.radio.tune = lambda **changes: (commands.extend(changes), tune(**changes))
        with rig(1, server, frequency_hz=HOME_HZ, gain_db=0) as run:
            wait_until(lambda: run.count() and commands)
            run.source.set_gain_db(40.2)
            wait_until(lambda: commands[1:])
    assert commands == ["gains_db"] * 2


@pytest.mark.parametrize("step_hz", [3, -500, 1000])
def test_small_step_on_v2_passes_nothing_until_the_source_has_had_it_calibrated(step_hz):
    with emulator(2) as server, rig(2, server, frequency_hz=HOME_HZ) as run:
        run.wait_for(FRAME)
        run.source.set_frequency_hz(HOME_HZ + step_hz)
        wait_until(lambda: run.tags("rx_gap"))
        streams_at(run, HOME_HZ + step_hz)
        assert server.radio.tuner.frequency_hz == HOME_HZ + step_hz


def test_a_detour_that_is_lost_is_taken_again(monkeypatch):
    monkeypatch.setattr(calibration_watch, "_RETRY_DETOUR_S", 0.5)
    with emulator(2) as server, rig(2, server, frequency_hz=HOME_HZ) as run:
        run.wait_for(FRAME)
        tune, lost = server.radio.tune, []

        def tune_but_for_one_detour(frequency_hz):
            if abs(frequency_hz - HOME_HZ) > 1e3 and not lost:
                lost.append(frequency_hz)
            else:
                tune(frequency_hz=frequency_hz)

        server.radio.tune = tune_but_for_one_detour
        run.source.set_frequency_hz(HOME_HZ + 500)
        streams_at(run, HOME_HZ + 500)
    assert lost


def test_scan_is_named_and_the_radio_brought_back_after_it():
    with emulator(2) as server, rig(2, server, frequency_hz=HOME_HZ) as run:
        run.wait_for(FRAME)
        server.radio.hop(AWAY_HZ)
        wait_until(lambda: "stop the scan" in "".join(run.warnings()))
        wait_until(lambda: run.tags("rx_gap"))
        streams_at(run, HOME_HZ)
    assert run.tags("rx_freq") == [(0, HOME_HZ)]


def test_scan_before_the_start_is_followed_by_a_calibration():
    with emulator(2) as server:
        wait_until(lambda: server.radio._is_calibrated)
        for hops, frequency_hz in enumerate((AWAY_HZ, HOME_HZ), 1):
            server.radio.hop(frequency_hz)
            wait_until(lambda hops=hops: server.radio.tuner.hops == hops)
        with rig(2, server, frequency_hz=HOME_HZ) as run:
            streams_at(run, HOME_HZ)


def test_listener_leaves_a_stale_radio_alone_and_waits_even_across_a_restart():
    with emulator(2) as server:
        with rig(2, server) as run:
            run.wait_for(FRAME)
            server.radio.tune(frequency_hz=HOME_HZ + 512)
            wait_until(lambda: "Retune it by more than 1 kHz" in advice(run))
        with run:
            wait_until(lambda: run.source.state == "uncalibrated")
            assert server.radio.tuner.frequency_hz == HOME_HZ + 512
            server.radio.recalibrate()
            wait_until(lambda: run.tags("rx_gap"))
            streams_at(run, pytest.approx(HOME_HZ + 512, abs=32))


@pytest.mark.parametrize(
    "change",
    [{"gains_db": (38.6,) * 5}, {"frequency_hz": AWAY_HZ}, {"frequency_hz": HOME_HZ + 512}],
    ids=["gain", "retune", "small step"],
)
def test_kerberos_is_told_to_calibrate_by_hand(change):
    with emulator(2, faults=["kerberos"]) as server, rig(2, server) as run:
        run.wait_for(FRAME)
        server.radio.tune(**change)
        wait_until(lambda: "disconnect the antennas" in advice(run))
        server.radio.recalibrate()
        wait_until(lambda: run.tags("rx_gap"))
        streams_at(run, pytest.approx(server.radio.tuner.frequency_hz, abs=32))
    assert "power supply" not in "".join(run.warnings())


@pytest.mark.parametrize("protocol", [1, 2])
def test_cold_start_of_half_a_minute_is_only_calibrating(protocol):
    with emulator(protocol, cold_start_s=28) as server, rig(protocol, server) as run:
        wait_until(lambda: run.source.state == "calibrating")
        run.source._client.status._calibrating_since -= 30
        reports = run.status.wait_for(len(run.status) + 2)
    assert (reports[-1]["summary"], reports[-1]["severity"]) == ("Calibrating", "waiting")
    assert not run.warnings()


def test_stock_v2_over_ethernet_is_recognised():
    timing = {"frame_samples": v2.FRAME_SAMPLES, "cold_start_s": 60}
    with emulator(2, faults=["ethernet"], **timing) as server, rig(2, server) as run:
        wait_until(run.warnings)
        time.sleep(1)  # time for another attempt
        assert run.source.state == "short_packets"
    (message,) = run.warnings()
    assert 'net.ipv4.tcp_wmem="4096 4194304 4194304"' in message


def test_emulated_v1_dies_of_a_client_that_hangs_up():
    with emulator(1, frame_samples=5000, calibration_s=0.01) as server:
        wait_until(lambda: server.radio._state == 6 and server.radio._is_calibrated)
        with socket.create_connection(("127.0.0.1", server.data_port)) as link:
            link.sendall(v1.FIRST_REQUEST)
        server.wait(PATIENCE_S)
        assert server.was_killed


STOP_AND_EXIT = """
import sys, time
from gnuradio import blocks, gr, robustdoa
graph, source = gr.top_block(), robustdoa.kraken_source(1, "127.0.0.1", *map(int, sys.argv[1:]))
for channel in range(5):
    graph.connect((source, channel), blocks.null_sink(8))
graph.start()
while source.state != "streaming":
    time.sleep(0.01)
time.sleep(0.1)
graph.stop()
graph.wait()
"""


def test_v1_with_long_frames_outlives_a_program_that_stops_and_exits(monkeypatch):
    monkeypatch.setattr(v1, "CALIBRATION_SAMPLES", FRAME)
    with emulator(1, frame_samples=int(2.5 * RATE_HZ)) as server:
        ports = map(str, (server.data_port, server.control_port))
        subprocess.run([sys.executable, "-c", STOP_AND_EXIT, *ports], check=True, timeout=60)
        wait_until(lambda: not server._outboxes)
        assert not server.was_killed
