import itertools
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa, uhd
from gnuradio.robustdoa.blocks import _usrp_radio
from support.flowgraph import Collector, running, wait_until
from support.tags import listed
from support.usrp import RATE_HZ, StandIn, real_class_takes

EXTERNAL = {"clock_source": "external", "time_source": "external"}
TIMED_TUNING = ["set_command_time", "set_center_freq", "clear_command_time"]


@pytest.fixture(autouse=True)
def no_real_usrp(monkeypatch):
    monkeypatch.setattr(uhd, "usrp_source", StandIn)


def make(preset="b210", channels=2, **options):
    return robustdoa.usrp_source(preset, channels, 100e6, RATE_HZ, 20, **options)


def steps(source):
    names = (call[0] for call in source.device.calls if not call[0].startswith("get_"))
    return [name for name, _ in itertools.groupby(names)]


def arguments_of(source, name):
    return [call[1:] for call in source.device.calls if call[0] == name]


class Bench:
    """A source of two channels in a flowgraph, with a block that can send it commands."""

    def __init__(self):
        self.graph, self.source = gr.top_block(), make()
        self.sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
        for channel, sink in enumerate(self.sinks):
            self.graph.connect((self.source, channel), sink)
        self._remote = gr.basic_block("remote", None, None)
        self._remote.message_port_register_out(pmt.intern("out"))
        self.graph.msg_connect(self._remote, "out", self.source, "command")
        self.status = Collector(self.graph, self.source, "status")

    def command(self, message):
        self._remote.message_port_pub(pmt.intern("out"), message)

    def play_until(self, sample, count):
        self.source.device.play(count)
        for sink in self.sinks:
            wait_until(lambda sink=sink: sample - 1 in np.real(sink.data()[-1:]))


@pytest.fixture
def bench():
    made = Bench()
    with running(made.graph):
        made.play_until(500, 500)
        yield made


def test_stand_in_refuses_what_the_installed_class_would():
    assert real_class_takes("set_lo_source", ("internal", "all", 0))
    assert not real_class_takes("set_lo_source", ("internal", 0))
    assert not real_class_takes("set_command_time", (1.5,))
    assert not real_class_takes("set_samp_rate", ())
    with pytest.raises(AttributeError):
        make().device.set_rx_lo_source("internal")


def test_uhd_is_not_imported_until_the_block_is_made():
    code = "import sys, gnuradio.robustdoa as r; r.usrp_source; exit('gnuradio.uhd' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("preset", "channels", "device_args", "subdevices"),
    [
        ("b210", 2, "type=b200", "A:A A:B"),
        ("x3x0_ubx", 2, "type=x300", "A:0 B:0"),
        ("n310", 4, "type=n3xx", "A:0 A:1 B:0 B:1"),
        ("n310_external_lo", 4, "type=n3xx,rx_lo_source=external", "A:0 A:1 B:0 B:1"),
    ],
)
def test_references_rate_and_time_come_before_one_timed_tuning(
    preset, channels, device_args, subdevices
):
    source = make(preset, channels, device_args="serial=31")
    assert steps(source) == [
        *("set_clock_source", "set_time_source", "set_subdev_spec", "set_antenna"),
        *("set_samp_rate", "set_time_now", "set_gain", *TIMED_TUNING),
    ]
    assert source.device.device_args.startswith(f"{device_args},serial=31")
    assert arguments_of(source, "set_subdev_spec") == [(subdevices, 0)]
    tunings = [(r.target_freq, k) for r, k in arguments_of(source, "set_center_freq")]
    assert tunings == [(100e6, channel) for channel in range(channels)]
    [(clock, _)] = arguments_of(source, "set_time_now")
    assert clock.get_real_secs() == pytest.approx(time.time(), abs=600)


@pytest.mark.parametrize(
    ("preset", "given", "rate_hz", "expected"),
    [
        ("b210", "", 1e6, "type=b200,master_clock_rate=16000000"),
        ("b210", "", 30.72e6, "type=b200,master_clock_rate=30720000"),
        ("other", "type=b200", 2.4e6, "type=b200,master_clock_rate=19200000"),
        ("b210", "master_clock_rate=8e6", 1e6, "type=b200,master_clock_rate=8e6"),
        ("x3x0_ubx", "", 1e6, "type=x300"),
    ],
)
def test_only_a_b210_gets_its_master_clock_pinned(preset, given, rate_hz, expected):
    source = robustdoa.usrp_source(preset, 2, 100e6, rate_hz, device_args=given)
    assert source.device.device_args == expected


def test_b210_tags_unix_time(bench):
    [(_, _, (whole_s, _))] = listed(bench.sinks[0].tags(), "rx_time")
    assert whole_s == pytest.approx(time.time(), abs=600)


def test_status_tells_of_clipping_and_a_failed_tuning(bench, monkeypatch):
    def fail(*_):
        raise RuntimeError("no lock")

    monkeypatch.setattr(StandIn, "set_center_freq", fail)
    with pytest.raises(RuntimeError):
        bench.source.set_frequency_hz(200e6)
    bench.source.device.play(100)
    wait_until(lambda: bench.status.dicts()[-1]["state"] == "not_tuned")
    reports = {report["summary"]: report for report in bench.status.dicts()}
    assert reports["Clipping"]["clipped_channels"] == [0, 1]  # the stand-in's samples are huge
    assert "Lower the gain" in reports["Clipping"]["advice"]
    assert "(no lock); set it again" in reports["Not tuned"]["advice"]


def test_twinrx_shares_its_los_before_tuning_and_shifts_all_channels_alike():
    source = make("x3x0_twinrx", 4)
    assert steps(source)[4:] == [
        *("set_lo_source", "set_lo_export_enabled", "set_samp_rate", "set_time_now", "set_gain"),
        *("set_center_freq", *TIMED_TUNING),
    ]
    sources = ["internal", "companion", "external", "external"]
    assert arguments_of(source, "set_lo_source") == [(s, "all", k) for k, s in enumerate(sources)]
    assert arguments_of(source, "set_lo_export_enabled")[-1] == (True, "all", 0)
    assert [name for name, _ in arguments_of(source, "set_antenna")] == ["RX1", "RX2"] * 2
    (first, owner), *rest = arguments_of(source, "set_center_freq")
    assert (first.dsp_freq_policy, owner) == (first.POLICY_AUTO, 0)
    assert [channel for _, channel in rest] == [1, 2, 3, 0, 1, 2, 3]
    for request, _ in rest:
        assert (request.rf_freq, request.dsp_freq) == (100e6, 123)
        assert request.dsp_freq_policy == request.rf_freq_policy == request.POLICY_MANUAL


def test_two_boards_lock_and_then_take_their_time_from_the_pulse(monkeypatch):
    monkeypatch.setattr(StandIn, "boards", 2)
    source = make("x3x0_ubx", 4, **EXTERNAL)
    names = [call[0] for call in source.device.calls]
    assert arguments_of(source, "set_clock_source") == [("external", 0), ("external", 1)]
    assert arguments_of(source, "get_mboard_sensor") == [("ref_locked", 0), ("ref_locked", 1)]
    order = ["get_mboard_sensor", "set_time_unknown_pps", "set_command_time"]
    assert sorted(order, key=names.index) == order
    assert arguments_of(source, "set_command_time")[0][1] == uhd.ALL_MBOARDS
    with pytest.raises(ValueError, match="shared 10 MHz and PPS"):
        make("x3x0_ubx", 4)


def test_missing_reference_is_named(monkeypatch):
    monkeypatch.setattr(StandIn, "is_locked", False)
    monkeypatch.setattr(_usrp_radio, "_LOCK_TIMEOUT_S", 0)
    with pytest.raises(RuntimeError, match="USRP 0 has not locked"):
        make(**EXTERNAL)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"preset": "b200"}, "one of b210"),
        ({"channels": 4}, "gives 2 coherent channels"),
        ({"antennas": "RX1 RX2 RX1"}, "3 entries for 2"),
        ({"settling_s": -1}, "settling_s"),
    ],
)
def test_wrong_arguments_are_refused_before_the_radio_is_opened(monkeypatch, options, complaint):
    monkeypatch.setattr(uhd, "usrp_source", None)
    with pytest.raises(ValueError, match=complaint):
        make(**options)


def test_retune_discards_until_settled_and_tags_the_first_good_sample(bench):
    bench.source.set_frequency_hz(200e6)
    bench.play_until(1000, 500)
    for sink in bench.sinks:
        samples = np.array(sink.data())
        # Each tuning costs a lead of 0.1 s and 0.05 s of settling, to the sample above.
        first, edge = samples[0].real, int(np.argmax(samples.imag))
        resumed = samples[edge].real
        assert (first, resumed) == (pytest.approx(150.5, abs=0.5), pytest.approx(650.5, abs=0.5))
        assert samples.tolist() == [*np.arange(first, 500) + 100j, *np.arange(resumed, 1e3) + 200j]
        tags = sink.tags()
        assert listed(tags, "rx_freq") == [(0, "rx_freq", 100e6), (edge, "rx_freq", 200e6)]
        assert listed(tags, "rx_gap") == [(edge, "rx_gap", resumed - 500)]
        times = [(offset, time[1] * RATE_HZ) for offset, _, time in listed(tags, "rx_time")]
        assert times == [(0, pytest.approx(first)), (edge, pytest.approx(resumed))]


def test_gain_change_just_after_a_retune_does_not_open_the_gate_early(bench):
    bench.source.set_frequency_hz(200e6)
    bench.source.set_gain_db(30)
    bench.play_until(1000, 500)
    assert arguments_of(bench.source, "set_gain")[-2:] == [(30, 0), (30, 1)]
    assert not any(500 <= sample.real < 650 for sample in bench.sinks[0].data())


def test_overflow_becomes_a_counted_gap(bench):
    before = len(bench.sinks[0].data())
    bench.source.device.overflow(1234)
    bench.play_until(1834, 100)
    for sink in bench.sinks:
        assert listed(sink.tags(), "rx_gap") == [(before, "rx_gap", 1234)]


def test_unchanged_or_refused_value_leaves_the_radio_and_the_stream_alone(bench):
    bench.source.device.calls.clear()
    bench.source.set_frequency_hz(100e6)
    with pytest.raises(ValueError, match=r"from 7e\+07 to 6e\+09"):
        bench.source.set_frequency_hz(1e6)
    with pytest.raises(ValueError, match="from 0 to 76"):
        bench.source.set_gain_db(90)
    bench.play_until(600, 100)
    assert (steps(bench.source), listed(bench.sinks[0].tags(), "rx_gap")) == ([], [])


def test_commands_tune_and_malformed_ones_are_passed_over(bench):
    bench.source.device.calls.clear()
    for malformed in (pmt.PMT_T, pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.to_pmt({"freq": "high"})):
        bench.command(malformed)
    bench.command(pmt.to_pmt({"frequency_hz": 300e6, "sources": 1}))
    wait_until(lambda: steps(bench.source) == TIMED_TUNING)
    bench.command(pmt.cons(pmt.intern("gain"), pmt.from_long(5)))
    wait_until(lambda: arguments_of(bench.source, "set_gain") == [(5, 0), (5, 1)])


def test_command_port_may_be_left_unconnected():
    graph, source, sink = gr.top_block(), make(), blocks.vector_sink_c()
    graph.connect((source, 0), sink)
    graph.connect((source, 1), blocks.null_sink(gr.sizeof_gr_complex))
    source.device.play(500)
    with running(graph):
        wait_until(lambda: 499 + 100j in sink.data())
