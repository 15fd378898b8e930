import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path

import pmt
import pytest
from gnuradio import gr, robustdoa, zeromq
from gnuradio.robustdoa import messages
from support.flowgraph import Collector, post, running, wait_until
from support.geodesy import bearing_deg, distance_m, station_message

STATION_EXAMPLE = Path(__file__).parents[2] / "examples" / "triangulation_station.grc"
TARGET, PLACES = (52.05, 4.1), {"west": (52.0, 4.0), "east": (52.0, 4.2)}


def report(block, **changes):
    for name, place in PLACES.items():
        post(block, "doa", messages.to_pmt(station_message(name, place, TARGET, **changes)))


def documents(collector):
    return [json.loads(bytes(pmt.u8vector_elements(pmt.cdr(pdu)))) for pdu in collector.pmts()]


def test_fix_is_sent_and_saved_after_malformed_messages(tmp_path):
    graph, block = gr.top_block(), robustdoa.triangulator(tmp_path / "fix.json", max_age_s=600)
    fixes, maps = Collector(graph, block, "fix"), Collector(graph, block, "geojson")
    with running(graph):
        for nonsense in (pmt.PMT_NIL, 3.0, {"station_id": 4}, {"sigmas_deg": "wide"}):
            post(block, "doa", nonsense)
        report(block)
        (fix,) = fixes.wait_for(1)
        (document,) = wait_until(lambda: [each for each in documents(maps) if each["features"]])
    assert (fix["latitude_deg"], fix["longitude_deg"]) == pytest.approx(TARGET)
    assert document["features"][0]["properties"] == fix | {"kind": "fix"}
    assert json.loads((tmp_path / "fix.json").read_bytes()) == document


def test_every_frequency_s_fix_is_sent_and_in_the_document():
    graph, block = gr.top_block(), robustdoa.triangulator(max_age_s=600, interval_s=0.05)
    fixes, maps = Collector(graph, block, "fix"), Collector(graph, block, "geojson")
    with running(graph):
        report(block)
        report(block, frequency_hz=868e6)
        wait_until(lambda: {fix["frequency_hz"] for fix in fixes.dicts()} == {433e6, 868e6})
        wait_until(lambda: len(documents(maps)[-1]["features"]) == 2 * 4)


def test_fix_is_withdrawn_when_every_station_falls_silent(tmp_path):
    path = tmp_path / "fix.json"
    graph, block = gr.top_block(), robustdoa.triangulator(path, max_age_s=0.3, interval_s=0.05)
    fixes, maps = Collector(graph, block, "fix"), Collector(graph, block, "geojson")
    with running(graph):
        wait_until(lambda: report(block) or len(fixes))
        wait_until(lambda: documents(maps)[-1]["left_out"] == dict.fromkeys(PLACES, "stale"))
    assert json.loads(path.read_bytes())["features"] == []


def test_file_that_cannot_be_written_does_not_stop_the_fixes(tmp_path):
    graph, block = gr.top_block(), robustdoa.triangulator(tmp_path / "fix.json", max_age_s=600)
    fixes = Collector(graph, block, "fix")
    tmp_path.rmdir()
    with running(graph):
        report(block)
        assert fixes.wait_for(1)[0]["status"] == "ok"


@pytest.mark.parametrize(
    "wrong",
    [
        {"interval_s": 0},
        {"max_age_s": -1},
        {"min_crossing_deg": 91},
        {"max_range_m": 0},
        {"extra_sigma_deg": -1},
    ],
)
def test_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.triangulator(**wrong)


def free_addresses(count):
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"tcp://127.0.0.1:{each.getsockname()[1]}" for each in held]


def start_station(stack, program, name, address, heading_deg):
    place = PLACES[name]
    options = {
        "station": name,
        "address": address,
        "latitude": place[0],
        "longitude": place[1],
        "heading": heading_deg,
        "azimuth": (bearing_deg(place, TARGET) - heading_deg) % 360,
    }
    flags = [f"--{key}={value}" for key, value in options.items()]
    process = stack.enter_context(subprocess.Popen([sys.executable, program, *flags]))
    stack.callback(process.kill)


def test_two_station_processes_give_a_fix_through_zeromq(tmp_path):
    subprocess.run(["grcc", "-o", tmp_path, STATION_EXAMPLE], check=True, cwd=tmp_path)
    graph, block = gr.top_block(), robustdoa.triangulator()
    fixes = Collector(graph, block, "fix")
    with contextlib.ExitStack() as stack:
        for name, address, heading_deg in zip(PLACES, free_addresses(2), (200, 15), strict=True):
            start_station(stack, tmp_path / "triangulation_station.py", name, address, heading_deg)
            graph.msg_connect(zeromq.sub_msg_source(address, 100, False), "out", block, "doa")
        with running(graph):
            fix = fixes.wait_for(2)[-1]
    assert distance_m((fix["latitude_deg"], fix["longitude_deg"]), TARGET) < 2 * fix["semi_major_m"]
    assert fix["semi_major_m"] < 200
    assert (fix["stations"], fix["frequency_hz"]) == (2, 433.92e6)
