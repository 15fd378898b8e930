"""The source against scripted servers. tests/heimdall/ runs it against the emulator."""

import contextlib
import json
import math
import random
import socket
import struct
import threading
import time

import numpy as np
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa.heimdall import control_port, data_port, frames, gate, status, tuning
from support.flowgraph import PATIENCE_S, post, wait_until
from support.heimdall_bytes import ramp, v1_frame, v2_packet
from support.heimdall_mock import Rig, Server, keep_silent, sends

both_protocols = pytest.mark.parametrize("protocol", [1, 2])


@pytest.fixture
def server():
    with contextlib.ExitStack() as servers:
        yield lambda *scripts: servers.enter_context(contextlib.closing(Server(*scripts)))


@pytest.fixture
def rig(server):
    def make(protocol, data, control=None, **arguments):
        return Rig(protocol, data.port, (control or server()).port, **arguments)

    return make


@pytest.fixture
def impatient(monkeypatch):
    """Shortens the waits before a complaint."""
    monkeypatch.setattr(data_port, "_SILENT_S", 0.2)
    monkeypatch.setattr(status, "_CALIBRATION_S", 0.1)
    monkeypatch.setattr(tuning, "_PATIENCE_S", 0.1)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    """Shortens the waits between attempts and at a stop."""
    for port in (data_port, control_port):
        monkeypatch.setattr(port, "RETRY_S", 0.02)
    monkeypatch.setattr(gate, "_RATE_S", 0.1)
    monkeypatch.setattr(data_port.DataPortV1, "_GRACE_S", 0)
    monkeypatch.setattr(control_port.ControlPortV1, "_GRACE_S", 0)


def numbered(protocol, number, count=64):
    """A calibrated frame, whose samples `numbers` turns back into `number`."""
    if protocol == 2:
        return v2_packet(number, count)
    return v1_frame(np.full((5, count), number / 127), number)


def numbers(samples):
    return np.rint(127 * samples[0].real).astype(int).tolist()


def endless(frame_for):
    for number in range(10**6):
        time.sleep(0.005)
        yield frame_for(number)


def dribble(connection, frame):
    pieces = random.Random(len(frame))
    while frame:
        count = pieces.choice([1, 3, 29, 700, 5000])
        connection.sendall(frame[:count])
        frame = frame[count:]
        time.sleep(0.001)


def test_v1_samples_and_tags_survive_split_reads_and_changing_sizes(server, rig):
    spans = [(0, 2400), (2400, 1), (2401, 599)]
    sent = [
        v1_frame(ramp(*span), index, time_ms=1_700_000_000_500 + 37 * index)
        for index, span in enumerate(spans)
    ]
    with rig(1, server(sends(1, sent, dribble))) as run:
        assert np.array_equal(run.samples(3000), ramp(0, 3000))
    for channel in range(5):
        assert run.tags("rx_freq", channel) == [(0, 433.92e6)]
        assert run.tags("rx_rate", channel) == [(0, 2.4e6)]
        # One alone, though the later frames' stamps are far from the count of samples.
        assert run.tags("rx_time", channel) == [(0, (1_700_000_000, pytest.approx(0.499)))]
        assert run.tags("rx_gap", channel) == []


def test_v2_samples_and_tags_survive_split_reads_and_changing_sizes(server, rig):
    sent, started = [v2_packet(5, 300), v2_packet(-127, 1), v2_packet(9, 99)], time.time()
    with rig(2, server(sends(2, sent, dribble))) as run:
        samples = run.samples(400)
    levels = np.repeat([5, -127, 9], [300, 1, 99]) + 1j * np.arange(5)[:, None]
    np.testing.assert_allclose(samples, levels / 127, rtol=1e-6)
    assert (run.tags("rx_freq"), run.tags("rx_rate")) == ([(0, 433.92e6)], [(0, 2.4e6)])
    ((offset, stamp),) = run.tags("rx_time")
    assert offset == 0
    assert started - 0.01 < sum(stamp) < time.time()


def test_scheduler_does_not_sleep_between_empty_calls(server, rig):
    run, calls_s = rig(2, server(keep_silent)), []
    run.source.work = lambda *_: calls_s.append(time.monotonic()) or 0
    with run:
        wait_until(lambda: np.count_nonzero(np.diff(calls_s[:]) < 0.2) >= 10)


def test_v1_passes_only_calibrated_antenna_data(server, rig):
    faults = [{"iq_sync": 0}, {"delay_sync": 0}, {"noise": 1}, {"frame_type": 3}, {"rate_hz": 0}]
    sent = [v1_frame(ramp(0, 0), 0, frame_type=1)]
    for number, fault in enumerate(faults):
        sent.append(v1_frame(ramp(10 * number, 10), len(sent), overdrive=0b10010))
        sent.append(v1_frame(ramp(999, 7), len(sent), **fault))
    sent.append(v1_frame(ramp(50, 10), len(sent)))
    with rig(1, server(sends(1, sent))) as run:
        assert np.array_equal(run.samples(60), ramp(0, 60))
        wait_until(lambda: [1, 4] in [r.get("clipped_channels") for r in run.status.dicts()])
    clipping = next(report for report in run.status.dicts() if report.get("clipped_channels"))
    assert (clipping["state"], clipping["severity"]) == ("streaming", "warning")
    assert "channels 1, 4" in clipping["advice"]
    assert run.tags("rx_gap") == [(10, 7), (20, 7), (30, 7), (40, 0), (50, 7)]
    assert run.source.frames_lost == 0


def test_v2_passes_only_calibrated_antenna_data(server, rig):
    scanning = {"frequencies_hz": [1e8, 1e8, 1e8, 1e8, 2e8]}
    faults = [{"state": 5}, {"state": 0x204}, {"noise": 1}, {"retuning": 1}]
    sent = [v2_packet(1, 10)]
    for fault in faults:
        sent += [v2_packet(99, 7, **fault), v2_packet(1, 10)]
    # After wideband mode the tuners have been retuned, so a calibration must come first.
    sent += [v2_packet(99, 3, **scanning), v2_packet(99, 2), v2_packet(99, 2, state=1)]
    sent += [v2_packet(1, 10)]
    with rig(2, server(sends(2, [*sent, v2_packet(127, 1)])), guard_s=0) as run:
        assert numbers(run.samples(61)) == [1] * 60 + [127]
        wait_until(lambda: [*range(5)] in [r.get("clipped_channels") for r in run.status.dicts()])
    assert run.tags("rx_gap") == [(offset, 7) for offset in (10, 20, 30, 40, 50)]


def test_v2_discards_a_guard_only_after_flags_clear(server, rig):
    sent = [v2_packet(1, 10), v2_packet(99, 10, noise=1)]
    sent += [v2_packet(level, 24_000) for level in (99, 99, 99, 2)]
    with rig(2, server(sends(2, sent)), guard_s=0.025) as run:
        assert numbers(run.samples(24_010)) == [1] * 10 + [2] * 24_000
    assert run.tags("rx_gap") == [(10, 72_010)]


def test_frames_that_a_v1_server_dropped_are_counted_and_tagged(server, rig):
    with rig(1, server(sends(1, [numbered(1, n) for n in (1, 2, 6)]))) as run:
        run.wait_for(192)
    assert run.tags("rx_gap") == [(128, 192)]
    assert [offset for offset, _ in run.tags("rx_time")] == [0, 128]
    assert run.source.frames_lost == 3


def test_old_frames_of_an_idle_v1_server_keep_their_time_and_count_as_no_loss(server, rig):
    sent = [
        v1_frame(ramp(0, 24), 1, time_ms=1_000_500),
        v1_frame(ramp(0, 24), 999, time_ms=4_600_500),
    ]
    with rig(1, server(sends(1, sent))) as run:
        run.wait_for(48)
    assert [(offset, stamp[0]) for offset, stamp in run.tags("rx_time")] == [(0, 1000), (24, 4600)]
    assert (run.tags("rx_gap"), run.source.frames_lost) == ([(24, 0)], 0)


@both_protocols
def test_reconnects_and_discards_the_partial_frame(server, rig, protocol):
    partial = numbered(protocol, 2)[:-9]

    def break_off(connection, frame):
        connection.sendall(frame)
        if frame is partial:
            connection.shutdown(socket.SHUT_WR)

    first = sends(protocol, [numbered(protocol, 1), partial], break_off)
    with rig(protocol, server(first, sends(protocol, [numbered(protocol, 3)]))) as run:
        assert numbers(run.samples(128)) == [1] * 64 + [3] * 64
    assert run.tags("rx_gap") == [(64, 0)]


@both_protocols
def test_stall_is_reported_and_loses_nothing(server, rig, protocol, impatient):
    resume = threading.Event()

    def stall(connection, frame):
        connection.sendall(frame[:-100])
        resume.wait(PATIENCE_S)
        connection.sendall(frame[-100:])

    data = server(sends(protocol, [numbered(protocol, n) for n in (1, 2)], stall))
    with rig(protocol, data) as run:
        assert f"127.0.0.1:{data.port} is connected but silent" in wait_until(run.warnings)[0]
        resume.set()
        assert numbers(run.samples(128)) == [1] * 64 + [2] * 64
    assert run.tags("rx_gap") == []


def test_server_that_stays_silent_is_left_and_tried_again(server, rig, monkeypatch):
    monkeypatch.setattr(data_port, "_ABANDON_S", 0.3)
    with rig(2, server(keep_silent, *[sends(2, [numbered(2, 1)])] * 99)) as run:
        assert set(numbers(run.samples(64))) == {1}


def test_refusing_server_gets_one_message_and_is_found_once_it_listens(server, rig):
    data = server()
    with rig(1, data, frequency_hz=433.92e6) as run:
        wait_until(run.warnings)
        time.sleep(0.2)  # time for several more attempts
        (message,) = run.warnings()
        data.serve(sends(1, [numbered(1, 1)]))
        run.wait_for(64)
    assert f"127.0.0.1:{data.port}" in message
    assert "out_data_iface_type = eth" in message
    assert ("No server", message) in [(r["summary"], r.get("advice")) for r in run.status.dicts()]


@pytest.mark.parametrize(
    ("protocol", "reply", "cause"),
    [
        (1, v2_packet(0), "set protocol to 2"),
        (2, v1_frame(ramp(0, 4)), "set protocol to 1"),
        (1, b"HTTP/1.1 400\r\n", "not the Heimdall v1 protocol"),
        (2, b"SSH-2.0\r\n", "not the Heimdall v2 protocol"),
        (1, v1_frame(ramp(0, 4), count=2**32 - 1), "impossible length"),
        (1, v1_frame(ramp(0, 4), channels=2**31), "impossible length"),
        (2, b"MCHQ" + struct.pack(">7I", 5, 2**32 - 1, 4, 0, 0, 0, 0), "impossible length"),
        (2, b"MCHQ" + struct.pack(">7I", 2**30, 64, 4, 0, 0, 0, 0), "impossible length"),
        (1, v1_frame(ramp(0, 4, channels=4)), "set channels to 4"),
        (2, v2_packet(0, channels=6), "set channels to 6"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_wrong_server_gets_one_message_with_the_cause(server, rig, protocol, reply, cause):
    data = server(*[sends(protocol, [reply])] * 3, sends(protocol, [numbered(protocol, 1)]))
    with rig(protocol, data) as run:
        assert numbers(run.samples(64)) == [1] * 64
        wait_until(lambda: "streaming" in [report["state"] for report in run.status.dicts()])
    reports = run.status.dicts()
    before = reports[: [report["state"] for report in reports].index("streaming")]
    (message,) = [report["message"] for report in before if "message" in report]
    assert f"127.0.0.1:{data.port}" in message
    assert cause in message
    assert before[-1]["severity"] == "error"
    assert before[-1]["summary"] in ("Wrong protocol", "Wrong channel count")
    assert cause in before[-1]["advice"]


def test_v2_finds_the_next_packet_after_stray_bytes(server, rig):
    sent = [numbered(2, 1), b"MCH" + bytes(77) + b"M", numbered(2, 2)]
    with rig(2, server(sends(2, sent))) as run:
        assert numbers(run.samples(128)) == [1] * 64 + [2] * 64
    assert run.tags("rx_gap") == [(64, 0)]


@both_protocols
def test_server_that_never_calibrates_gets_one_message(server, rig, protocol, impatient):
    def frame_for(number):
        return v1_frame(ramp(0, 8), number, noise=1) if protocol == 1 else v2_packet(0, noise=1)

    data = server(sends(protocol, endless(frame_for)))
    with rig(protocol, data) as run:
        wait_until(lambda: "no calibrated data" in "".join(run.warnings()))
        time.sleep(0.2)
        assert run.count() == 0
    (message,) = [text for text in run.warnings() if "silent" not in text]
    assert f"127.0.0.1:{data.port} has sent no calibrated data" in message
    assert "noise source is on" in message


class Valve(gr.sync_block):
    def __init__(self):
        super().__init__("valve", [np.complex64], [np.complex64])
        self.opened = threading.Event()

    def work(self, input_items, output_items):
        if not self.opened.wait(0.01):
            return 0
        output_items[0][:] = input_items[0]
        return len(output_items[0])


@both_protocols
def test_slow_flowgraph_loses_whole_frames_on_all_channels(server, rig, protocol, monkeypatch):
    monkeypatch.setattr(frames, "_MOST_SAMPLES", 30_000)
    size, count, valve = 10_000, 40, Valve()
    sent = (numbered(protocol, number, size) for number in range(count))
    with rig(protocol, server(sends(protocol, sent)), valves=[valve]) as run:
        wait_until(lambda: run.source.state in ("disconnected", "silent"))
        valve.opened.set()
        samples = run.samples((count - run.source.frames_lost) * size)
    assert run.source.frames_lost > 0
    assert np.all(samples.real == samples[0].real)
    kept = np.reshape(numbers(samples), (-1, size))
    assert np.all(kept == kept[:, :1])
    assert kept[-1, 0] == count - 1
    missing = np.diff(kept[:, 0], prepend=-1) - 1
    gaps = [(size * place, size * missing[place]) for place in np.flatnonzero(missing)]
    assert [run.tags("rx_gap", channel) for channel in range(5)] == [gaps] * 5
    assert sum("too slow" in message for message in run.warnings()) == 1


def test_v1_commands_are_whole_snapped_and_awaited(server, rig):
    commands = []

    def control(connection):
        while command := connection.recv(1024):
            commands.append(command)
            connection.sendall(b"FNSD" + bytes(124))

    calibration = [{"sync_state": 2, "iq_sync": 0}]

    def frame_for(number):
        if len(commands) < 2:
            return v1_frame(ramp(0, 1), number, frequency_hz=10**8)
        flags = calibration.pop() if calibration else {}
        return v1_frame(ramp(1, 1), number, frequency_hz=868_000_000, **flags)

    data = server(sends(1, endless(frame_for)))
    with rig(1, data, server(control), frequency_hz=868e6, gain_db=[40, 0, 50, 1, 8]) as run:
        assert np.all(run.samples(3).real == 1)
        wait_until(lambda: len(commands) == 3)
    assert commands == [
        b"INIT" + bytes(124),
        b"FREQ" + struct.pack("<Q", 868_000_000) + bytes(116),
        b"GAIN" + struct.pack("<5I", 402, 0, 496, 9, 77) + bytes(104),
    ]
    assert run.tags("rx_freq") == [(0, 868e6)]


def test_v2_tags_the_exact_frequency_and_the_reported_rate(server, rig):
    commands = []

    def control(connection):
        connection.sendall(b'junk\n{"settings":{"sample_rate":2048000}}\n')
        for line in connection.makefile("rb"):
            commands.append(json.loads(line))
            connection.sendall(b'{"status":"error","message":"too loud"}\n')

    packet = v2_packet(0, frequencies_hz=[1_296_000_050] * 5)
    data = server(sends(2, endless(lambda _: packet)))
    with rig(2, data, server(control), frequency_hz=1_296_000_050) as run:
        wait_until(lambda: 2.048e6 in dict(run.tags("rx_rate")).values())
        for command in ("text", {"gain": "loud"}, {"freq": 1.0}, {"gain": 49.6}):
            post(run.source, "command", command)
        wait_until(lambda: "refused the gain: 'too loud'" in "".join(run.warnings()))
    assert run.tags("rx_freq") == [(0, 1_296_000_050)]
    assert commands == [
        {"command": "set_frequency", "frequency": 1_296_000_050},
        {"command": "set_gain", "gain": 49.6},
    ]


def test_v2_frames_wait_for_their_rate(server, rig, monkeypatch):
    monkeypatch.setattr(control_port, "_STATUS_S", PATIENCE_S)
    monkeypatch.setattr(gate, "_RATE_S", PATIENCE_S)

    def control(connection):
        wait_until(lambda: run.source._client.status.frames_passed > 10)
        connection.sendall(b'{"settings":{"sample_rate":1024000}}\n')
        keep_silent(connection)

    data = server(sends(2, endless(lambda number: numbered(2, number % 100))))
    run = rig(2, data, server(control))
    with run:
        assert numbers(run.samples(64))[0] == 0
    assert run.tags("rx_rate") == [(0, 1.024e6)]


def test_a_new_connection_waits_for_the_frequency_that_the_last_could_not_be_given(server, rig):
    def first(connection):
        while not run.count():  # frames pass once the control port has been given up
            connection.sendall(numbered(2, 1))
            time.sleep(0.005)
        control.serve(keep_silent)
        time.sleep(0.1)

    tuned = [v2_packet(3, frequencies_hz=[868e6] * 5, state=state) for state in (5, 4)]
    data, control = server(), server()
    with rig(2, data, control, frequency_hz=868e6, guard_s=0) as run:
        data.serve(first, sends(2, [numbered(2, 2), *tuned]))
        wait_until(lambda: run.tags("rx_freq")[1:])
    assert set(numbers(run.samples())) == {1, 3}


@both_protocols
def test_listener_sends_nothing_to_the_control_port(server, rig, protocol):
    heard = []
    control = server(lambda connection: heard.append(connection.recv(1024)))
    data = server(sends(protocol, endless(lambda number: numbered(protocol, number % 100))))
    with rig(protocol, data, control) as run:
        run.wait_for(64 * 30)
    assert not any(heard)


@both_protocols
@pytest.mark.parametrize(
    "scripts", [(), (keep_silent,), (lambda _: None,) * 9999], ids=["refused", "silent", "closing"]
)
def test_dead_control_port_is_reported_and_data_keep_their_true_frequency(
    server, rig, protocol, scripts, impatient
):
    data = server(sends(protocol, endless(lambda number: numbered(protocol, number % 100))))
    with rig(protocol, data, server(*scripts), frequency_hz=868e6) as run:
        run.wait_for(64)
        wait_until(lambda: "control port" in "".join(run.warnings()))
    assert run.tags("rx_freq") == [(0, 433.92e6)]


def test_v1_reads_the_outstanding_frame_before_it_quits(server, rig, monkeypatch):
    monkeypatch.setattr(data_port.DataPortV1, "_GRACE_S", PATIENCE_S)
    heard = []

    def script(connection):
        heard.append(connection.recv(1024))
        time.sleep(0.3)
        connection.sendall(numbered(1, 0, 300_000))
        while (request := connection.recv(1024)) == b"IQDownload":
            connection.sendall(numbered(1, 0))
        heard.append(request)

    with rig(1, server(script)):
        wait_until(lambda: heard)
    wait_until(lambda: len(heard) == 2)
    assert heard == [b"streaming", b"q"]


def test_v1_reads_a_late_answer_before_it_leaves_the_control_port(server, rig, monkeypatch):
    monkeypatch.setattr(control_port.ControlPortV1, "_GRACE_S", PATIENCE_S)
    heard, stopped = [], threading.Event()

    def control(connection):
        heard.append(connection.recv(1024))
        stopped.wait(PATIENCE_S)
        connection.sendall(b"FNSD" + bytes(124))
        time.sleep(0.1)
        connection.sendall(b"")  # raises if the client had gone, and so reset the connection
        heard.append(connection.recv(1024))

    data = server(sends(1, endless(lambda number: numbered(1, number % 100))))
    with rig(1, data, server(control), gain_db=0):
        wait_until(lambda: heard)
    stopped.set()
    wait_until(lambda: heard[1:] == [b""])


@both_protocols
def test_stop_does_not_wait_for_a_silent_server(server, rig, protocol, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(data_port, "_ABANDON_S", math.inf)
    connected = threading.Event()
    with rig(protocol, server(lambda c: (connected.set(), keep_silent(c)))) as run:
        assert connected.wait(PATIENCE_S)
    assert run.source.state == "stopped"
    wait_until(lambda: not any(each.is_alive() for each in run.source._client._threads.values()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"protocol": 3}, "1 or 2"),
        ({"host": "127.0.0.1:5000"}, "without a port"),
        ({"host": ""}, "host"),
        ({"data_port": 70000}, "data_port"),
        ({"data_port": 5001}, "both 5001"),
        ({"channels": 0}, "channels"),
        ({"frequency_hz": 433.92}, "not MHz"),
        ({"frequency_hz": 2**32}, "1766e6"),
        ({"gain_db": 402}, "0 to 50"),
        ({"gain_db": [1, 2]}, "2 values for 5 channels"),
        ({"protocol": 2, "gain_db": [1, 2, 3, 4, 5]}, "one gain"),
    ],
)
def test_wrong_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        robustdoa.kraken_source(**arguments)
