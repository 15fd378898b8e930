import contextlib
import gc
import http.client
import inspect
import json
import socket
from xml.etree import ElementTree

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from support.flowgraph import (
    PATIENCE_S,
    Feeder,
    connect_samples,
    post,
    run_to_end,
    running,
    wait_until,
)
from support.kraken import FREQUENCY_HZ, RING_LEFT_60_DEG, wave

BEARING = messages.to_pmt({"status": "ok", "azimuths_deg": [300.0], "frequency_hz": 433e6})


def fetch(server, path, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE_S)
    with contextlib.closing(connection):
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def record_once(server, **expected):
    def matching():
        record = json.loads(fetch(server, "/doa.json")[1])
        return record if expected.items() <= record.items() else None

    return wait_until(matching)


def graph_with(server):
    graph = gr.top_block()
    graph.msg_connect(blocks.message_strobe(BEARING, 20), "strobe", server, "doa")
    return graph


@pytest.fixture
def server():
    block = robustdoa.bearing_server(0, heading_timeout_s=None, max_age_s=600)
    with running(graph_with(block)):
        yield block


def test_source_60_degrees_to_the_left_reads_300_in_csv_and_60_in_xml():
    graph = gr.top_block()
    estimator = robustdoa.doa_estimator(robustdoa.Array.circular(5, 0.3), FREQUENCY_HZ, 1024)
    server = robustdoa.bearing_server(0, "hill", 52, 4, max_age_s=600)
    feeder = Feeder(graph, estimator, 5)
    graph.msg_connect(estimator, "doa", server, "doa")
    record_once(server, status="waiting")
    with running(graph):
        feeder.feed(wave(RING_LEFT_60_DEG, 1024))
        record_once(server, status="ok")
        cells = fetch(server, "/DOA_value.html?t=1")[1].split(", ")
        xml = ElementTree.fromstring(fetch(server, "/doa.xml")[1])
    assert (cells[1], np.argmax([float(cell) for cell in cells[17:]])) == ("300", 60)
    assert float(xml.findtext("DOA")) == pytest.approx(60, abs=0.3)
    assert min(int(xml.findtext("CONF")), float(xml.findtext("PWR"))) >= 10


def test_position_and_heading_come_by_message_or_by_setter(server):
    for nonsense in (pmt.intern("north"), {"latitude_deg": 91.0, "longitude_deg": 0.0}):
        post(server, "heading", nonsense)
        post(server, "doa", nonsense)
    post(server, "heading", {"latitude_deg": 1.5, "longitude_deg": 2.0, "heading_deg": 70.0})
    record_once(server, latitude="1.500000", bearings_deg=[10], radioBearing="300")
    server.set_position(3, 4)
    server.set_heading_deg(80)
    record_once(server, longitude="4.000000", gpsBearing="80.0")


def test_only_its_documents_can_be_read_and_nothing_written(server):
    assert fetch(server, "/settings.json")[0] == 404
    assert fetch(server, "/doa.xml", "HEAD") == (200, "")
    assert [fetch(server, "/doa.xml", method)[0] for method in ("POST", "PUT")] == [501, 501]


def test_stalled_clients_hold_up_neither_others_nor_the_stop():
    server = robustdoa.bearing_server(0)
    with contextlib.ExitStack() as stack:
        with running(graph_with(server)):
            for _ in range(80):
                client = socket.create_connection(("127.0.0.1", server.port), PATIENCE_S)
                stack.enter_context(client).sendall(b"GET /doa")
            record_once(server, status="ok")
        with contextlib.suppress(ConnectionError):
            assert client.recv(1) == b""


def test_port_in_use_is_named_at_once(server):
    with pytest.raises(OSError, match=rf"127.0.0.1:{server.port}.*choose another"):
        robustdoa.bearing_server(server.port)


def test_port_is_freed_by_a_stop_and_taken_again_by_a_start():
    server = robustdoa.bearing_server(0)
    graph, port = graph_with(server), server.port
    for _ in range(2):
        with running(graph):
            record_once(server, status="ok")
        assert server.port == port
        socket.create_server(("127.0.0.1", port)).close()


def server_after_the_last_sample(port=0):
    graph = gr.top_block()
    estimator = robustdoa.doa_estimator(robustdoa.Array.circular(5, 0.3), FREQUENCY_HZ, 1024)
    server = robustdoa.bearing_server(port, max_age_s=600)
    connect_samples(graph, estimator, wave(RING_LEFT_60_DEG, 4096))
    graph.msg_connect(estimator, "doa", server, "doa")
    run_to_end(graph)
    return server


def test_last_bearing_is_served_after_the_samples_ran_out_until_closed():
    server = server_after_the_last_sample()
    record_once(server, status="ok", radioBearing="300")
    server.close()
    socket.create_server(("127.0.0.1", server.port)).close()


def test_server_whose_samples_ran_out_makes_way_for_a_new_one():
    earlier = server_after_the_last_sample()
    later = robustdoa.bearing_server(earlier.port, "later")
    record_once(later, station_id="later", status="waiting")
    later.close()


def test_block_that_never_ran_frees_its_port():
    port = robustdoa.bearing_server(0).port
    gc.collect()
    socket.create_server(("127.0.0.1", port)).close()


def test_defaults_are_loopback_and_the_vendor_s_port():
    parameters = inspect.signature(robustdoa.bearing_server).parameters
    assert (parameters["host"].default, parameters["port"].default) == ("127.0.0.1", 8081)


@pytest.mark.parametrize(
    "wrong", [{"port": 70000}, {"host": ""}, {"latitude_deg": 91}, {"station_id": 5}, {"hold_s": 9}]
)
def test_wrong_argument_is_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        robustdoa.bearing_server(**{"port": 0} | wrong)
