import contextlib
import json
import socket

import pytest
from gnuradio import gr, robustdoa
from support.flowgraph import PATIENCE_S, Collector, running, wait_until

PLACE = {"latitude_deg": 52.5, "longitude_deg": -4.25}
GREETING = b'{"class":"VERSION","release":"3.22","proto_major":3,"proto_minor":14}\r\n'


def report(**changes):
    fields = {"class": "TPV", "mode": 3, "lat": 52.5, "lon": -4.25, "track": 350, "speed": 12.0}
    return json.dumps(fields | changes).encode() + b"\r\n"


@pytest.fixture
def stand_in():
    """A port that refuses connections until `session` is first called."""
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(PATIENCE_S)
        yield listener


@contextlib.contextmanager
def session(listener):
    """As gpsd does, it greets a client and then waits to be asked for reports."""
    listener.listen()
    with listener.accept()[0] as client, client.makefile("rb") as requests:
        client.settimeout(PATIENCE_S)
        client.sendall(GREETING)
        command, _, argument = requests.readline().partition(b"=")
        assert command == b"?WATCH"
        assert json.loads(argument.rstrip(b";\n")) == {"enable": True, "json": True}
        yield client


@contextlib.contextmanager
def positions(listener, **options):
    graph = gr.top_block()
    source = robustdoa.gpsd_source(*listener.getsockname(), **options)
    collector = Collector(graph, source, "position")
    with running(graph):
        yield collector


def test_heading_comes_only_while_moving(stand_in):
    with positions(stand_in, mounting_deg=20) as collector, session(stand_in) as client:
        client.sendall(report() + report(speed=0.2) + report(track=None)[:30])
        collector.wait_for(2)
        client.sendall(report(track=None)[30:])
        heading = {"heading_deg": 10, "heading_sigma_deg": pytest.approx(0.48, abs=0.01)}
        assert collector.wait_for(3) == [PLACE | heading, PLACE, PLACE]


def test_fix_keeps_its_own_time_and_error(stand_in):
    with positions(stand_in) as collector, session(stand_in) as client:
        client.sendall(report(time="2023-11-14T22:13:20.250Z", epx=9.8, epy=4) + report(time=7))
        timed, untimed = collector.wait_for(2)
    assert (timed["time"], timed["position_sigma_m"]) == (1.7e9 + 0.25, pytest.approx(5))
    assert "time" not in untimed


def test_gpsd_without_a_receiver_is_reported(stand_in, monkeypatch):
    warnings = []
    monkeypatch.setattr("gnuradio.robustdoa.blocks.gpsd_source._SILENCE_S", 0.05)
    monkeypatch.setattr(robustdoa.gpsd_source, "warn", lambda _, *words: warnings.append(words))
    with positions(stand_in), session(stand_in) as client:
        client.sendall(b'{"class":"DEVICES","devices":[]}\r\n{"class":"WATCH","enable":true}\r\n')
        (remedy, *_) = wait_until(lambda: [fix for fault, fix in warnings if "receiver" in fault])
    assert "plug one in" in remedy


def test_only_fixes_are_sent(stand_in):
    others = [b'{"class":"SKY"}\n', b"$GPGGA\n", b"[1]\n", b"\xff\n", b"\n", report(mode=1)]
    others += [report(lat=None), report(lat=float("nan")), report(lat=95), report(lon="4")]
    with positions(stand_in) as collector, session(stand_in) as client:
        client.sendall(b"".join([*others, report(lat=1.0)]))
        assert [each["latitude_deg"] for each in collector.wait_for(1)] == [1]


def test_connection_is_made_again_without_the_half_line_of_the_last(stand_in):
    with positions(stand_in) as collector:
        with session(stand_in) as client:
            client.sendall(report(lat=1.0) + report(lat=2.0)[:40])
        with session(stand_in) as client:
            client.sendall(report(lat=3.0))
            assert [each["latitude_deg"] for each in collector.wait_for(2)] == [1, 3]


def test_flowgraph_starts_and_stops_without_gpsd(stand_in):
    with positions(stand_in) as collector:
        pass
    assert not len(collector)


@pytest.mark.parametrize("wrong", [{"port": 0}, {"host": ""}, {"min_speed_m_s": -1}])
def test_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.gpsd_source(**wrong)
