from unittest.mock import Mock

import numpy as np
import pmt
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa.formats.calibration_file import read_calibration
from support.flowgraph import (
    Collector,
    Feeder,
    connect_samples,
    post,
    run_to_end,
    running,
    tag,
    wait_until,
)
from support.receiver import DELAYS, EXACT_DELAYS, phase_error_deg, receive


def outcome(block, samples, tags=()):
    """The last status, and how many calibrations were sent."""
    graph = gr.top_block()
    connect_samples(graph, block, samples, tags)
    statuses, sent = Collector(graph, block, "status"), Collector(graph, block, "calibration")
    run_to_end(graph)
    return str(pmt.cdr(statuses.pmts()[-1])) if len(statuses) else None, len(sent)


def test_stream_of_just_enough_samples_is_measured_sent_and_saved(tmp_path):
    block = robustdoa.calibrator(5, tmp_path / "c.json", 8192, receiver_gain_db=12)
    assert outcome(block, receive(), [tag(0, "rx_freq", 1e8)]) == ("calibrated", 1)
    saved = read_calibration(tmp_path / "c.json")
    assert phase_error_deg(saved) < 0.5
    assert list(saved.delays_samples) == DELAYS
    assert (saved.frequency_hz, saved.receiver_gain_db) == (1e8, 12)


def test_retune_starts_the_measurement_again():
    block = robustdoa.calibrator(5, snapshots=4096)
    samples = np.hstack([receive(3000)[::-1], receive(4096)])
    outcome(block, samples, [tag(0, "rx_freq", 1e8), tag(3000, "rx_freq", 2e8)])
    assert phase_error_deg(block.calibration) < 0.5
    assert block.calibration.frequency_hz == 2e8


def test_incoherent_measurement_is_neither_sent_nor_saved(tmp_path):
    samples = receive()
    samples[2] = receive(seed=1)[2]
    status, sent = outcome(robustdoa.calibrator(5, tmp_path / "c.json", 4096), samples)
    assert status.startswith("failed: channel 2 is not coherent")
    assert (sent, list(tmp_path.iterdir())) == (0, [])


def test_calibration_that_cannot_be_saved_is_still_sent(tmp_path):
    block = robustdoa.calibrator(5, tmp_path / "c.json", 4096)
    (tmp_path / "c.json").write_text("notes")
    status, sent = outcome(block, receive())
    assert (status.partition(str(tmp_path))[0], sent) == ("calibrated: it was not saved: ", 1)


def test_short_stream_is_reported():
    block = robustdoa.calibrator(5, snapshots=4096)
    block.logger = Mock()
    assert outcome(block, receive(1000)) == ("measuring", 0)
    assert "after 1000 of the 4096" in block.logger.warn.call_args.args[0]


def test_nothing_is_measured_unasked_if_not_at_start():
    assert outcome(robustdoa.calibrator(5, None, 4096, at_start=False), receive()) == (None, 0)


def test_saved_calibration_is_checked_and_left_as_it_is(tmp_path):
    def checked(samples):
        return outcome(
            robustdoa.calibrator(5, tmp_path / "c.json", 4096, at_start="check"), samples
        )

    assert checked(receive()) == ("failed: there is no calibration to check; calibrate first", 0)
    outcome(robustdoa.calibrator(5, tmp_path / "c.json", 4096), receive(delays=EXACT_DELAYS))
    saved, fresh = (tmp_path / "c.json").read_bytes(), receive(delays=EXACT_DELAYS, seed=1)
    assert checked(fresh) == ("unchanged", 0)
    fresh[3] *= 1j
    status, sent = checked(fresh)
    assert (status.partition(" by ")[0], sent) == ("moved: against channel 0, channel 3 moved", 0)
    assert (tmp_path / "c.json").read_bytes() == saved


def test_message_checks_the_latest_calibration():
    graph, block = gr.top_block(), robustdoa.calibrator(5, snapshots=2048)
    feeder = Feeder(graph, block, 5)
    with running(graph):
        feeder.feed(receive(2048))
        wait_until(lambda: block.calibration)
        post(block, "check", pmt.PMT_T)
        moved = receive(2048, seed=1) * [[1], [-1], [1], [1], [1]]
        wait_until(lambda: feeder.feed(moved) or block.last_check)
    assert block.last_check.moved == [1]


def test_push_button_mends_the_bearings_of_a_running_flowgraph():
    array, graph = robustdoa.Array.circular(5, 0.25), gr.top_block()
    radio = robustdoa.array_simulator(array, 433e6, 1e6, [70], snr_db=20, phase_error_deg=90)
    calibrator = robustdoa.calibrator(5, snapshots=4096, array=array, azimuth_deg=70)
    correction = robustdoa.apply_calibration(5, wait=True)
    estimator = robustdoa.doa_estimator(array, 433e6, 1024, sources=1, hop=50000)
    for channel in range(5):
        graph.connect((radio, channel), (correction, channel), (estimator, channel))
        graph.connect((radio, channel), (calibrator, channel))
    graph.msg_connect(calibrator, "calibration", correction, "calibration")
    bearings = Collector(graph, estimator, "angle")

    def is_right():
        return pmt.to_double(pmt.cdr(bearings.pmts()[-1])) == pytest.approx(70, abs=0.5)

    with running(graph):
        wait_until(lambda: len(bearings))
        assert is_right()
        radio.set_phase_error_deg([0, 120, 40, -100, 170])
        wait_until(lambda: not is_right())
        post(calibrator, "calibrate", pmt.cons(pmt.intern("pressed"), pmt.from_long(1)))
        wait_until(is_right)
