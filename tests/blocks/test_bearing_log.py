import time

import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.formats.log_reader import read_log
from support.flowgraph import connect_samples, post, run_to_end, running, wait_until
from support.kraken import FREQUENCY_HZ, RING_LEFT_60_DEG, wave


@pytest.mark.parametrize(
    ("name", "spectrum"), [("a.csv", False), ("a.jsonl", False), ("a.jsonl", True)]
)
def test_every_window_of_a_finite_stream_is_logged(tmp_path, name, spectrum):
    graph, started = gr.top_block(), time.time()
    estimator = robustdoa.doa_estimator(robustdoa.Array.circular(5, 0.3), FREQUENCY_HZ, 256)
    tracker = robustdoa.bearing_tracker(90, sample_rate_hz=1e4)
    log = robustdoa.bearing_log(tmp_path / name, spectrum=spectrum)
    connect_samples(graph, estimator, wave(RING_LEFT_60_DEG, 30 * 256))
    graph.msg_connect(estimator, "doa", tracker, "doa")
    graph.msg_connect(tracker, "doa", log, "doa")
    run_to_end(graph)
    records = list(read_log(tmp_path / name))
    assert [record["offset"] for record in records] == list(range(0, 30 * 256, 256))
    assert records[-1]["bearings_deg"] == pytest.approx([30], abs=0.5)
    assert started - 1 < records[0]["logged_time"] < time.time() + 1
    assert ("spectrum_db" in records[0]) == spectrum


def test_interval_passes_over_repeats_and_nonsense_but_not_changes(tmp_path):
    graph, path = gr.top_block(), tmp_path / "a.jsonl"
    log = robustdoa.bearing_log(path, interval_s=3600)
    graph.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 20), "strobe", log, "doa")
    with running(graph):
        for offset, status in enumerate(["no_signal", "no_signal", "ok", "ok", "no_signal"]):
            post(log, "doa", messages.to_pmt({"status": status, "offset": offset}))
            post(log, "doa", pmt.intern("nonsense"))
        wait_until(lambda: path.read_text().count("\n") >= 3)
    assert [record["offset"] for record in read_log(path)] == [0, 2, 4]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.csv", {"spectrum": True}, "spectra"),
        ("a.csv", {"interval_s": -1}, "interval_s"),
        ("missing/a.csv", {}, "create the directory"),
        (".", {}, "regular file"),
    ],
)
def test_wrong_argument_is_named_and_creates_nothing(tmp_path, name, options, cause):
    with pytest.raises(ValueError, match=cause):
        robustdoa.bearing_log(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
