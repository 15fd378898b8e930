import json

import numpy as np
import pmt
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa import messages
from support import drives
from support.flowgraph import Collector, post, running, wait_until
from support.geodesy import bearing_deg, distance_m, station_message

ROUTE = [drives.on_earth(point) for point in drives.line(0, 1200)[::3]]
TARGETS = {433e6: drives.on_earth(600 + 500j), 868e6: drives.on_earth(300 - 700j)}


def report(block, frequency_hz=433e6, **changes):
    for place in ROUTE:
        fields = station_message("", place, TARGETS[frequency_hz], frequency_hz=frequency_hz)
        fields = {key: value for key, value in (fields | changes).items() if value is not None}
        post(block, "doa", messages.to_pmt(fields))


def latest(maps):
    """What a page shows: the last of each frequency's documents."""
    documents = [json.loads(bytes(pmt.u8vector_elements(pmt.cdr(pdu)))) for pdu in maps.pmts()]
    return {each["hunts"][0].get("frequency_hz"): each["hunts"][0] for each in documents}


def whole(maps, frequency_hz):
    hunt = latest(maps).get(frequency_hz, {})
    return hunt if hunt.get("bearings") == len(ROUTE) else None


def miss_m(hunt):
    return distance_m((hunt["latitude_deg"], hunt["longitude_deg"]), TARGETS[hunt["frequency_hz"]])


def test_each_frequency_is_located_and_saved_after_malformed_messages(tmp_path):
    graph, block = gr.top_block(), robustdoa.locator(tmp_path / "hunt.json", interval_s=0.05)
    fixes, maps = Collector(graph, block, "fix"), Collector(graph, block, "geojson")
    with running(graph):
        for nonsense in (pmt.PMT_NIL, 3.0, {"station_id": 4}, {"command": "dance"}):
            post(block, "doa", nonsense)
            post(block, "command", nonsense)
        report(block, latitude_deg=np.nan)
        for frequency_hz in TARGETS:
            report(block, frequency_hz)
        hunts = [wait_until(lambda hz=hz: whole(maps, hz)) for hz in TARGETS]
        wait_until(lambda: all(hunt in fixes.dicts() for hunt in hunts))
    assert max(map(miss_m, hunts)) < 20
    saved = json.loads((tmp_path / "hunt.json").read_bytes())["hunts"]
    assert all(hunt in saved for hunt in hunts)


def test_clearing_one_hunt_leaves_the_other_and_starts_afresh():
    graph, block = gr.top_block(), robustdoa.locator(interval_s=0.05)
    maps = Collector(graph, block, "geojson")
    with running(graph):
        for frequency_hz in TARGETS:
            report(block, frequency_hz)
        first, other = (wait_until(lambda hz=hz: whole(maps, hz)) for hz in TARGETS)
        post(block, "command", {"command": "clear", "frequency_hz": 433e6})
        wait_until(lambda: latest(maps)[433e6]["status"] == "cleared")
        sent = len(maps)
        post(block, "command", {"command": "send"})
        wait_until(lambda: len(maps) > sent)
        assert latest(maps)[868e6] == other
        report(block)
        assert wait_until(lambda: whole(maps, 433e6))["hunt"] != first["hunt"]
        block.clear()
        wait_until(lambda: {hunt["status"] for hunt in latest(maps).values()} == {"cleared"})


def test_followed_frequency_does_not_wait_for_a_round_of_the_others():
    graph, block = gr.top_block(), robustdoa.locator(interval_s=0.01)
    maps = Collector(graph, block, "geojson")
    with running(graph):
        post(block, "command", {"command": "follow", "frequency_hz": 433e6})
        report(block)
        for step in range(40):
            for place in ROUTE[::7]:
                fields = station_message("", place, TARGETS[868e6], frequency_hz=8e8 + 1e5 * step)
                post(block, "doa", messages.to_pmt(fields))
        wait_until(lambda: len(latest(maps)) > 2)
        report(block)
        wait_until(lambda: latest(maps).get(433e6, {}).get("bearings") == 2 * len(ROUTE))
        assert len(latest(maps)) < 30


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"latitude_deg": None}, "no_position"),
        ({"bearings_deg": None}, "no_heading"),
        ({"heading_stale": True}, "heading_stale"),
        ({"coasting": [1]}, "no_bearings"),
        ({"latitude_deg": 52.0, "longitude_deg": 4.0}, "one_place"),
    ],
)
def test_map_says_why_there_is_no_fix(changes, status):
    graph, block = gr.top_block(), robustdoa.locator(interval_s=0.02)
    maps = Collector(graph, block, "geojson")
    with running(graph):
        report(block, **changes)
        hunt = wait_until(lambda: latest(maps))[433e6]
    assert (hunt["status"], "advice" in hunt, "latitude_deg" in hunt) == (status, True, False)


def test_tracker_feeds_it_and_the_file_ends_with_the_last_bearings(tmp_path):
    graph, block = gr.top_block(), robustdoa.locator(tmp_path / "hunt.json", interval_s=3600)
    tracker = robustdoa.bearing_tracker(30)
    graph.msg_connect(tracker, "doa", block, "doa")
    tracked = Collector(graph, tracker)
    with running(graph):
        for second, place in enumerate(ROUTE):
            tracker.set_position(*place)
            azimuths_deg = [(bearing_deg(place, TARGETS[433e6]) - 30) % 360]
            fields = {"azimuths_deg": azimuths_deg, "sigmas_deg": [0.5], "time": 3.0 * second}
            post(tracker, "doa", messages.to_pmt(fields | {"frequency_hz": 433e6}))
            tracked.wait_for(second + 1)
    (hunt,) = json.loads((tmp_path / "hunt.json").read_bytes())["hunts"]
    assert miss_m(hunt) < 30


def test_another_program_s_file_is_not_replaced(tmp_path):
    (tmp_path / "mine.json").write_text("{}")
    with pytest.raises(ValueError, match="not a Locator's file"):
        robustdoa.locator(tmp_path / "mine.json")


@pytest.mark.parametrize("wrong", [{"interval_s": 0}, {"max_range_m": 1e7}])
def test_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.locator(**wrong)
