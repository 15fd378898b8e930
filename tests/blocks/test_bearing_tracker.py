import math
import time

import pmt
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.flowgraph import Collector, connect_samples, post, run_to_end, running, wait_until

WINDOW = messages.to_pmt({"status": "ok", "azimuths_deg": [30.0], "sigmas_deg": [1.0]})
NONSENSE = [
    pmt.PMT_NIL,
    pmt.intern("north"),
    pmt.from_double(math.nan),
    pmt.from_complex(1j),
    pmt.cons(pmt.intern("latitude_deg"), pmt.from_double(5)),
    pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [0])),
    pmt.list2(pmt.from_long(1), pmt.from_long(2)),
    pmt.to_pmt({"azimuths_deg": "left", "heading_deg": "north"}),
    pmt.to_pmt({"azimuths_deg": [1.0], "sigmas_deg": [1.0, 2.0], "latitude_deg": 91.0}),
    pmt.to_pmt({"status": "ok", "time": math.inf}),
]


def last_output(tracker, *posts):
    """The answer to the last of (port, message), all of the headings having been taken first."""
    graph = gr.top_block()
    collector = Collector(graph, tracker)
    with running(graph):
        for port, message in posts:
            post(tracker, port, message)
            wait_until(lambda port=port: tracker.to_basic_block().empty_p(pmt.intern(port)))
        collector.wait_for(1)
    (output,) = collector.pmts()
    return output


def test_estimator_s_messages_come_out_tracked():
    array = robustdoa.Array.circular(5, 0.2)
    samples = Simulator(Scene(array, 433e6, [Source(300), Source(80, -6)]), 1).take(20 * 512)
    graph = gr.top_block()
    estimator = robustdoa.doa_estimator(array, 433e6, 512)
    tracker = robustdoa.bearing_tracker(100, sample_rate_hz=1e4)
    connect_samples(graph, estimator, samples)
    graph.msg_connect(estimator, "doa", tracker, "doa")
    raw, tracked = Collector(graph, estimator), Collector(graph, tracker)
    run_to_end(graph)

    assert len(tracked) == 20
    before, after = raw.dicts()[-1], tracked.dicts()[-1]
    assert after["azimuths_deg"] == pytest.approx([300, 80], abs=1)
    assert after["bearings_deg"] == pytest.approx([40, 180], abs=1)
    assert (after["track_ids"], after["coasting"]) == ([1, 2], [False, False])
    for key in before.keys() - {"azimuths_deg", "sigmas_deg"}:
        assert after[key] == before[key]


@pytest.mark.parametrize(
    "heading",
    [
        pmt.from_double(-20),
        pmt.from_long(340),
        pmt.cons(pmt.intern("angle"), pmt.from_double(340)),
        pmt.to_pmt({"heading_deg": 340.0, "speed_m_s": 3.0}),
    ],
)
def test_heading_comes_in_any_form(heading):
    tracker = robustdoa.bearing_tracker(5, heading_timeout_s=None)
    output = messages.to_dict(last_output(tracker, ("heading", heading), ("doa", WINDOW)))
    assert (output["heading_deg"], output["bearings_deg"]) == (340, [10])
    assert output["heading_stale"] is False


def test_position_from_a_receiver_at_rest_replaces_the_fixed_one():
    tracker = robustdoa.bearing_tracker(station_id="Tour <é>", latitude_deg=1, longitude_deg=2)
    position = {"latitude_deg": 48.5, "longitude_deg": -3.25}
    output = messages.to_dict(last_output(tracker, ("heading", position), ("doa", WINDOW)))
    assert output.items() >= (position | {"station_id": "Tour <é>"}).items()
    assert "bearings_deg" not in output


def turning(tracker, start_s):
    """Two headings a second apart, and then a window from half a second after them."""
    for second in (0, 1):
        post(tracker, "heading", {"heading_deg": 20.0 * second, "time": start_s + second})
    wait_until(lambda: tracker.to_basic_block().empty_p(pmt.intern("heading")))
    post(tracker, "doa", messages.to_pmt({"azimuths_deg": [5.0], "time": start_s + 1.5}))
    wait_until(lambda: tracker.to_basic_block().empty_p(pmt.intern("doa")))


def test_message_waits_for_the_heading_after_its_window(monkeypatch):
    monkeypatch.setattr("gnuradio.robustdoa.blocks.bearing_tracker.steady_time_s", lambda: 101.6)
    graph, tracker = gr.top_block(), robustdoa.bearing_tracker()
    collector = Collector(graph, tracker)
    with running(graph):
        turning(tracker, 100.0)
        post(tracker, "heading", {"heading_deg": 40.0, "time": 102.0})
        (output,) = collector.wait_for(1)
    assert (output["bearings_deg"], output["heading_stale"]) == ([35], False)


def test_message_is_sent_although_the_next_heading_never_comes():
    graph, tracker = gr.top_block(), robustdoa.bearing_tracker(heading_wait_s=0.2)
    collector = Collector(graph, tracker)
    with running(graph):
        turning(tracker, time.time() - 1.5)
        (output,) = collector.wait_for(1)
    assert (output["heading_deg"], output["heading_stale"]) == (20, True)


def test_backlog_is_skipped_and_the_latest_message_kept():
    graph, tracker = gr.top_block(), robustdoa.bearing_tracker()
    collector = Collector(graph, tracker)
    for offset in range(5000):
        post(tracker, "doa", pmt.dict_add(WINDOW, pmt.intern("offset"), pmt.from_uint64(offset)))
    with running(graph):
        assert collector.wait_for(1)[0]["offset"] == 4999


def test_other_keys_keep_their_types():
    key, value = pmt.intern("note"), pmt.init_u8vector(2, [1, 2])
    output = last_output(robustdoa.bearing_tracker(), ("doa", pmt.dict_add(WINDOW, key, value)))
    assert pmt.equal(pmt.dict_ref(output, key, pmt.PMT_NIL), value)


def test_malformed_messages_are_passed_over():
    posts = [(port, message) for port in ("heading", "doa") for message in NONSENSE]
    output = messages.to_dict(last_output(robustdoa.bearing_tracker(5), *posts, ("doa", WINDOW)))
    assert (output["bearings_deg"], output["track_ids"]) == ([35], [1])


@pytest.mark.parametrize(
    "wrong",
    [
        {"heading_deg": math.nan},
        {"coast_s": -1},
        {"acceleration_deg_s2": 0},
        {"sample_rate_hz": 0},
        {"heading_timeout_s": 0},
        {"heading_wait_s": -1},
        {"station_id": 7},
        {"latitude_deg": 50},
        {"latitude_deg": 120, "longitude_deg": 50},
    ],
)
def test_wrong_argument_is_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        robustdoa.bearing_tracker(**wrong)


@pytest.mark.parametrize(("same_clock", "heading_deg"), [(True, 5), (False, 40)])
def test_a_replay_that_fell_behind_its_headings_is_matched_by_time(same_clock, heading_deg):
    """Otherwise two clocks that far apart are taken to disagree, and arrival decides."""
    headings = [("heading", {"heading_deg": float(s), "time": 1e9 + s}) for s in range(41)]
    window = messages.to_dict(WINDOW) | {"time": 1e9 + 5}
    tracker = robustdoa.bearing_tracker(same_clock=same_clock, heading_timeout_s=None)
    output = messages.to_dict(last_output(tracker, *headings, ("doa", messages.to_pmt(window))))
    assert output["heading_deg"] == pytest.approx(heading_deg, abs=0.01 if same_clock else 15)
