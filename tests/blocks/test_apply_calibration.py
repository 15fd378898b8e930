from unittest.mock import Mock

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.calibration import Calibration
from gnuradio.robustdoa.formats.calibration_file import to_document, write_calibration
from support.flowgraph import (
    Feeder,
    gap_tag,
    post,
    running,
    streams_from,
    tag,
    time_tag,
    wait_until,
)
from support.receiver import (
    DELAYS,
    EXACT_DELAYS,
    FRACTIONS,
    GAINS_DB,
    PHASES_DEG,
    band_noise,
    receive,
)
from support.tags import listed

TRUE = Calibration(GAINS_DB, PHASES_DEG, DELAYS, frequency_hz=1e8)
LATE_BY_TEN = Calibration([0, 0], [0, 0], [0, 10])
COUNTING = np.array([np.arange(1000), np.arange(1000) - 10], complex)
START = [tag(0, "rx_rate", 1000.0), time_tag(0, 50), tag(0, "rx_freq", 1e8)]


@pytest.mark.parametrize("most_a_call", [17, 100000])
def test_channels_come_out_equal_however_the_stream_is_cut(tmp_path, most_a_call):
    write_calibration(tmp_path / "c.json", TRUE)
    block, samples = robustdoa.apply_calibration(5, tmp_path / "c.json"), receive(9000, snr_db=300)
    block.set_max_noutput_items(most_a_call)
    corrected, tags = streams_from(block, samples)
    assert abs(corrected - samples[0, 3:-40]).max() < 1e-5
    assert not any(tags)


@pytest.mark.parametrize("most_a_call", [17, 100000])
def test_fractions_are_undone_however_the_stream_is_cut(most_a_call):
    calibration = Calibration(GAINS_DB, PHASES_DEG, DELAYS, fractions_samples=FRACTIONS)
    block = robustdoa.apply_calibration(5, calibration)
    block.set_max_noutput_items(most_a_call)
    samples = receive(3000, EXACT_DELAYS, signal=band_noise(3000), snr_db=300)
    corrected, _ = streams_from(block, samples)
    assert abs(corrected - samples[0, 3 + 12 : -40 - 12]).max() < 0.005


def test_filter_for_fractions_keeps_times_and_tags_with_their_samples():
    calibration = Calibration([0, 0], [0, 0], [0, 10], fractions_samples=[0, 0.25])
    tags = [*START, tag(300, "mark", 1), gap_tag(400, 100)]
    samples, (early, late) = streams_from(
        robustdoa.apply_calibration(2, calibration), COUNTING - [[0], [0.25]], tags
    )
    kept = [*range(12, 378), *range(412, 978)]
    assert samples == pytest.approx(np.array([kept, kept]), rel=1e-3, abs=0.01)
    assert [listed(own, "mark")[0][0] for own in (early, late)] == [288, 278]
    assert listed(late, "rx_gap") == [(366, "rx_gap", 134)]
    times = [(offset, sum(time)) for offset, _, time in listed(late, "rx_time")]
    assert times == [(0, pytest.approx(50.012)), (366, pytest.approx(50.512))]


def test_stream_tags_stay_level_and_others_follow_their_sample():
    tags = [*START, time_tag(500, 50, 0.5), tag(300, "mark", 1)]
    samples, (early, late) = streams_from(
        robustdoa.apply_calibration(2, LATE_BY_TEN), COUNTING, tags
    )
    assert samples.tolist() == [list(range(990))] * 2
    assert listed(early) == listed(tags)
    assert listed(late) == listed([*tags[:-1], tag(290, "mark", 1)])


@pytest.mark.parametrize(
    ("cause", "lost", "times"),
    [
        (tag(400, "rx_freq", 2e8), 10, [(50, pytest.approx(0.4))]),
        (gap_tag(400, 100), 110, [(50, pytest.approx(0.5))]),
        (time_tag(400, 51, 0.25), 860, [(51, 0.25)]),
        (gap_tag(400), 0, []),
        (tag(400, "rx_gap", "many"), 0, []),
    ],
)
def test_no_sample_pairs_channels_across_a_break(cause, lost, times):
    block = robustdoa.apply_calibration(2, LATE_BY_TEN)
    samples, tags = streams_from(block, COUNTING, [*START, cause])
    assert samples.tolist() == [[*range(390), *range(400, 990)]] * 2
    for own in tags:
        assert listed(own, "rx_gap") == [(390, "rx_gap", lost)]
        assert listed(own, "rx_time")[1:] == [(390, "rx_time", time) for time in times]
        assert listed(own, "rx_freq")[-1][2] == (2e8 if str(cause.key) == "rx_freq" else 1e8)


def test_bad_samples_and_malformed_tags_pass_through():
    tags = [tag(1, "rx_freq", "high"), tag(2, "rx_time", (1, 2, 3)), tag(3, "rx_rate", -1.0)]
    given = np.array([[1, np.nan, np.inf, 4]] * 2, complex)
    samples, found = streams_from(robustdoa.apply_calibration(2), given, tags)
    assert np.isfinite(samples).tolist() == [[True, False, False, True]] * 2
    assert listed(found[1]) == listed(tags)


def test_another_frequency_is_warned_of_once():
    block = robustdoa.apply_calibration(5, TRUE)
    block.logger = Mock()
    streams_from(block, receive(500), [*START, *(tag(k, "rx_freq", 2e8) for k in (100, 200))])
    [warning] = block.logger.warn.call_args_list
    assert "at 100 MHz, but is used at 200 MHz" in warning.args[0]


def test_another_channel_count_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="for 5 channels, not 4"):
        robustdoa.apply_calibration(4, TRUE)
    with pytest.raises(FileNotFoundError):
        robustdoa.apply_calibration(4, tmp_path / "none")


def test_waiting_block_sends_nothing_uncalibrated(tmp_path):
    block = robustdoa.apply_calibration(2, tmp_path / "none", wait=True)
    assert streams_from(block, COUNTING)[0].size == 0


def test_message_changes_the_calibration_and_a_gap_marks_the_place():
    graph, block = gr.top_block(), robustdoa.apply_calibration(2)
    feeder, sinks = Feeder(graph, block, 2), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for channel, sink in enumerate(sinks):
        graph.connect((block, channel), sink)
    with running(graph):
        for malformed in (pmt.PMT_NIL, 3, ("a", 1), pmt.cons(pmt.PMT_T, pmt.PMT_T), {"a": 1}):
            post(block, "calibration", malformed)
        post(block, "calibration", to_document(TRUE))
        feeder.feed(np.ones((2, 100)))
        wait_until(lambda: len(sinks[1].data()) == 100)
        post(block, "calibration", to_document(Calibration([0, 0], [0, 90])))
        wait_until(lambda: block.calibration)
        feeder.feed(np.ones((2, 100)))
        wait_until(lambda: len(sinks[1].data()) == 199)
    assert sinks[1].data() == pytest.approx([1] * 100 + [-1j] * 99, abs=1e-6)
    assert listed(sinks[1].tags()) == [(100, "rx_gap", 1)]
