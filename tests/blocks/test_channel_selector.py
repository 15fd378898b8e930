import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio import filter as filters
from gnuradio.robustdoa.bindings import selection
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.flowgraph import (
    Collector,
    Feeder,
    as_pmt,
    connect_samples,
    gap_tag,
    run_to_end,
    running,
    streams_from,
    tag,
    time_tag,
    wait_until,
)

RING = robustdoa.Array.circular(5, 0.2)
TUNER_HZ, RATE_HZ = 433.92e6, 2.4e6
TWO_SIGNALS = [Source(60, 0, "fm", 100e3), Source(200, 30, "fm", -300e3)]


def small_selector(offset_hz=0, **options):
    """Two channels at 1000 samples a second in, and 100 out."""
    return robustdoa.channel_selector(2, 1000, offset_hz, 80, **({"blank": False} | options))


def tone(frequency_hz, count=3000):
    return np.tile(np.exp(2j * np.pi * frequency_hz / 1000 * np.arange(count)), (2, 1))


def values(tags, key):
    return [(t.offset, pmt.to_python(t.value)) for t in tags if str(t.key) == key]


def bearings(scene, offsets_hz):
    """Each selector's messages, with the sources counted."""
    graph, collectors = gr.top_block(), []
    selectors = [robustdoa.channel_selector(5, RATE_HZ, offset, 50e3) for offset in offsets_hz]
    samples = Simulator(scene, seed=5).take(80_000)
    sources = connect_samples(graph, selectors[0], samples, [tag(0, "rx_freq", TUNER_HZ)])
    for selector in selectors:
        estimator = robustdoa.doa_estimator(RING, 100e6, 1024)
        collectors.append(Collector(graph, estimator))
        for channel, source in enumerate(sources):
            if selector is not selectors[0]:
                graph.connect(source, (selector, channel))
            graph.connect((selector, channel), (estimator, channel))
    run_to_end(graph)
    return [collector.dicts() for collector in collectors]


@pytest.mark.parametrize(
    "impulses",
    [
        {"impulse_kind": "element", "impulse_db": 50},
        {"impulse_kind": "snapshot", "impulse_db": 20},
        {"impulse_kind": "directional", "impulse_db": 25, "impulse_azimuth_deg": 80},
        {"impulse_db": 50, "eight_bit": True, "full_scale_db": 36},
    ],
    ids=["element", "snapshot", "directional", "clipped"],
)
def test_two_selectors_find_a_weak_signal_and_its_strong_neighbour_in_impulses(impulses):
    scene = Scene(RING, TUNER_HZ, TWO_SIGNALS, RATE_HZ, impulse_rate=0.01, **impulses)
    for source, found in zip(TWO_SIGNALS, bearings(scene, [100e3, -300e3]), strict=True):
        assert len(found) == 2
        for message in found:
            assert message["azimuths_deg"] == pytest.approx([source.azimuth_deg], abs=2)
            assert message["frequency_hz"] == TUNER_HZ + source.offset_hz


@pytest.mark.parametrize("from_signal_hz", [-40, 0, 25, 40])
def test_the_band_passes_unchanged_and_is_moved_to_zero(from_signal_hz):
    output, _ = streams_from(small_selector(200), tone(200 + from_signal_hz))
    assert np.abs(output) == pytest.approx(1, abs=1e-3)
    turn = np.exp(2j * np.pi * from_signal_hz / 100)
    assert output[:, 1:] / output[:, :-1] == pytest.approx(turn, abs=1e-3)


@pytest.mark.parametrize("from_signal_hz", [-400, -60, 60, 61, 63, 100])
def test_all_else_is_80_db_down_from_the_first_output(from_signal_hz):
    output, _ = streams_from(small_selector(200), tone(200 + from_signal_hz))
    assert np.abs(output).max() < 1e-4


def test_tags_give_the_signal_frequency_the_output_rate_and_the_true_time():
    seconds = np.tile(np.arange(3000) / 1000 + 0.9, (2, 1))  # each sample holds its own time
    given = {1: [time_tag(0, 1_700_000_000, 0.9), tag(0, "rx_freq", 1e6)]}
    output, tags = streams_from(small_selector(), seconds + 0j, given)
    for own in tags:
        assert sorted(str(t.key) for t in own) == ["rx_freq", "rx_rate", "rx_time"]
        assert values(own, "rx_rate") == [(0, 100)]
        [(offset, (whole_s, fraction_s))] = values(own, "rx_time")
        assert 0 <= fraction_s < 1
        assert whole_s - 1_700_000_000 + fraction_s == pytest.approx(output[0, offset], abs=1e-4)


@pytest.mark.parametrize(
    "mark", [gap_tag(1503), gap_tag(1500, 70), tag(1501, "rx_freq", 2e6), time_tag(1509, 99)]
)
@pytest.mark.parametrize("blank", [False, True])
def test_no_output_mixes_the_two_sides_of_a_break(mark, blank):
    samples = tone(0)
    samples[:, mark.offset :] = -1000
    first = [tag(0, "rx_freq", 1e6), time_tag(0, 5)]
    output, tags = streams_from(small_selector(blank=blank), samples, [*first, mark])
    [(after, _)] = values(tags[1], "rx_gap")
    assert after > 100 < output.shape[1] - after
    assert output[:, :after] == pytest.approx(1, rel=1e-5)
    assert output[:, after:] == pytest.approx(-1000, rel=1e-5)


def test_gaps_are_rescaled_and_added_up_so_that_time_runs_true():
    kept = np.r_[0:1000, 1500:1530, 1730:4000]
    given = [time_tag(0, 0), gap_tag(1000, 500), gap_tag(1030, 200)]
    output, tags = streams_from(small_selector(), np.tile(kept / 1000 + 0j, (2, 1)), given)
    [(after, lost)] = values(tags[0], "rx_gap")
    assert (lost + 1) / 100 == pytest.approx(output[0, after] - output[0, after - 1], abs=1e-4)
    offset, time = values(tags[0], "rx_time")[-1]
    assert (offset, sum(time)) == (after, pytest.approx(output[0, after], abs=1e-4))


def test_an_overflow_that_shows_only_in_the_time_is_a_counted_gap():
    kept = np.r_[0:1000, 2000:4000]
    given = [time_tag(0, 0), time_tag(1000, 2)]
    output, tags = streams_from(small_selector(), np.tile(kept / 1000 + 0j, (2, 1)), given)
    [(after, lost)] = values(tags[0], "rx_gap")
    assert (lost + 1) / 100 == pytest.approx(output[0, after] - output[0, after - 1], abs=1e-4)


@pytest.mark.parametrize("blank", [False, True])
def test_a_second_run_drops_its_transient_as_the_first_did(blank):
    graph, selector = gr.top_block(), small_selector(200, blank=blank)
    sources, sinks = connect_samples(graph, selector, tone(200)), []
    for channel in range(2):
        sinks.append(blocks.vector_sink_c())
        graph.connect((selector, channel), sinks[-1])
    run_to_end(graph)
    first = len(sinks[0].data())
    for source in sources:
        source.rewind()
    run_to_end(graph)
    assert np.abs(sinks[0].data()) == pytest.approx(np.ones(2 * first), abs=1e-3)


@pytest.mark.parametrize(("blank", "shares"), [(True, [0.05]), (False, [])])
def test_status_gives_the_share_that_was_blanked(blank, shares):
    impulses = {"impulse_rate": 0.05, "impulse_kind": "snapshot", "impulse_db": 50}
    samples = Simulator(Scene(RING, TUNER_HZ, **impulses)).take(20_000)
    graph, selector = gr.top_block(), robustdoa.channel_selector(5, 1e6, 0, 1e5, blank=blank)
    connect_samples(graph, selector, samples)
    for channel in range(5):
        graph.connect((selector, channel), blocks.null_sink(gr.sizeof_gr_complex))
    status = Collector(graph, selector, "status")
    run_to_end(graph)
    expected = [
        {"origin": "blanker", "blanked_fraction": pytest.approx(s, rel=0.3)} for s in shares
    ]
    assert status.dicts()[:1] == expected


def test_a_gap_of_unknown_size_stays_unknown_and_ends_the_time():
    _, tags = streams_from(small_selector(), tone(0), [time_tag(0, 7), gap_tag(1000)])
    assert [lost for _, lost in values(tags[0], "rx_gap")] == [0]
    assert len(values(tags[0], "rx_time")) == 1


def test_repeated_and_malformed_tags_drop_nothing():
    first = [time_tag(0, 7), tag(0, "rx_freq", 1e6)]
    later = [time_tag(1000, 8), tag(1200, "rx_freq", 1e6), tag(1300, "rx_rate", 1000)]
    malformed = [tag(1400, "rx_freq", "high"), tag(1500, "rx_time", "noon")]
    output, tags = streams_from(small_selector(), tone(0), first + later + malformed)
    assert output.shape == streams_from(small_selector(), tone(0))[0].shape
    assert values(tags[0], "rx_gap") == []


def test_other_tags_stay_with_their_sample_and_channel():
    ramp = np.tile(np.arange(3000) + 0j, (2, 1))
    output, tags = streams_from(small_selector(), ramp, {1: [tag(2000, "mine", 1)]})
    [(offset, _)] = values(tags[1], "mine")
    assert output[1, offset] == pytest.approx(2000, abs=5.1)
    assert values(tags[0], "mine") == []


@pytest.mark.parametrize(
    ("center_hz", "given", "expected"),
    [
        (None, [], []),
        (1e6, [], [(0, 1e6 + 200)]),
        (1e6, [tag(0, "rx_freq", 2e6)], [(0, 2e6 + 200)]),
    ],
)
def test_the_tuner_frequency_comes_from_a_tag_or_else_the_argument(center_hz, given, expected):
    _, tags = streams_from(small_selector(200, center_frequency_hz=center_hz), tone(0), given)
    assert values(tags[0], "rx_freq") == expected


def test_a_new_offset_takes_effect_on_all_channels_at_a_tagged_sample():
    graph, selector = gr.top_block(), small_selector(200, center_frequency_hz=1e6)
    feeder, sinks = Feeder(graph, selector, 2), [blocks.vector_sink_c() for _ in range(2)]
    for channel, sink in enumerate(sinks):
        graph.connect((selector, channel), sink)
    samples = (tone(200) + 3 * tone(-100)) * [[1], [1j]]
    with running(graph):
        feeder.feed(samples)
        wait_until(lambda: len(sinks[1].data()) > 250)
        selector.set_offset_hz(-100)
        feeder.feed(samples)
        wait_until(lambda: all(len(sink.data()) > 500 for sink in sinks))
    first, second = (np.array(sink.data()[:500]) for sink in sinks)
    [(after, _)] = values(sinks[0].tags(), "rx_gap")
    assert values(sinks[0].tags(), "rx_freq") == [(0, 1e6 + 200), (after, 1e6 - 100)]
    assert np.abs(first) == pytest.approx(np.where(np.arange(500) < after, 1, 3), abs=2e-3)
    assert second / first == pytest.approx(1j, abs=1e-5)


def commanded(selector, commands, samples, tags=()):
    """Channel 1's output and tags."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = Sender(commands)
    connect_samples(graph, sender, samples, tags)
    graph.connect((sender, 0), (selector, 0), blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((sender, 1), (selector, 1), sink)
    graph.msg_connect(sender, "command", selector, "command")
    run_to_end(graph)
    return np.array(sink.data()), sink.tags()


class Sender(gr.sync_block):
    """Passes samples on, and sends a command before each 50 000, which no buffer holds."""

    def __init__(self, commands):
        super().__init__("sender", [np.complex64] * 2, [np.complex64] * 2)
        self.message_port_register_out(pmt.intern("command"))
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._commands, self._due = list(commands), 0

    def work(self, input_items, output_items):
        if self._commands and self.nitems_read(0) >= self._due:
            self.message_port_pub(pmt.intern("command"), as_pmt(self._commands.pop(0)))
            self._due += 50_000
        for given, passed in zip(input_items, output_items, strict=True):
            passed[:] = given
        return len(output_items[0])


def test_commands_choose_a_frequency_and_a_width_and_the_rate_and_time_follow():
    count, selector = 200_000, small_selector()
    samples = tone(200, count) + 3 * tone(-100, count) * (1 + np.arange(count) / count)
    commands = [
        {"frequency_hz": 1e6 + 200, "bandwidth_hz": 11},
        {"frequency_hz": 1e6 - 100, "bandwidth_hz": 260},
        pmt.cons(pmt.intern("bandwidth_hz"), pmt.from_long(47)),
    ]
    output, tags = commanded(selector, commands, samples, [tag(0, "rx_freq", 1e6), time_tag(0, 0)])
    starts, rates_hz = zip(*values(tags, "rx_rate")[-3:], strict=True)
    assert rates_hz == pytest.approx([1000 / 72, 1000 / 3, 1000 / 17])
    assert values(tags, "rx_freq")[-3:] == list(
        zip(starts, 1e6 + np.r_[200, -100, -100], strict=True)
    )
    first, *others = np.split(abs(output), starts)[1:]
    assert first == pytest.approx(1, abs=2e-3)
    times = values(tags, "rx_time")[-2:]
    for piece, rate_hz, (_, time) in zip(others, rates_hz[1:], times, strict=True):
        times_s = sum(time) + np.arange(len(piece)) / rate_hz  # the tone's level tells the time
        assert piece / 3 == pytest.approx(1 + times_s * 1000 / count, abs=2e-4)
    assert (selector.offset_hz(), selector.bandwidth_hz(), selector.decimation()) == (-100, 47, 17)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ({"frequency_hz": 1e6}, {"center_frequency_hz": None}),
        ({"frequency_hz": 1e6 + 490, "bandwidth_hz": 40}, {}),
        ({"bandwidth_hz": 0}, {}),
        ({"bandwidth_hz": 700}, {}),
        ({"bandwidth_hz": 100}, {"decimation": 10}),
        ({"offset_hz": "high"}, {}),
        ({"offset_hz": 5, "freq": 1e6}, {}),
        (7, {}),
    ],
    ids=str,
)
def test_command_that_cannot_be_obeyed_changes_nothing(command, options):
    selector = small_selector(200, **{"center_frequency_hz": 1e6} | options)
    output, tags = commanded(selector, [command], tone(200))
    assert abs(output) == pytest.approx(np.ones(273), abs=1e-3)
    assert values(tags, "rx_gap") == []
    assert (selector.offset_hz(), selector.bandwidth_hz()) == (200, 80)


def test_mixer_and_gate_still_serve_a_filter_of_the_callers_own():
    graph, sink, mixer = (
        gr.top_block(),
        blocks.vector_sink_c(),
        selection.channel_mixer(1, 1000, 5, 5),
    )
    mixer.set_offset_hz(200)
    with pytest.raises(ValueError, match="fixed"):
        mixer.set_bandwidth_hz(50)
    connect_samples(graph, mixer, (tone(200) + tone(0))[:1], [tag(0, "rx_freq", 1e6)])
    graph.connect(mixer, filters.fir_filter_ccf(5, [0.2] * 5), selection.channel_gate(1), sink)
    run_to_end(graph)
    assert np.abs(sink.data()) == pytest.approx(np.ones(599), abs=1e-3)
    assert sorted(str(t.key) for t in sink.tags()) == ["rx_freq", "rx_rate"]


def test_a_given_decimation_stays_through_a_new_width():
    selector = small_selector(decimation=5)
    selector.set_bandwidth_hz(20)
    output, tags = streams_from(selector, tone(0) + tone(30))
    assert values(tags[0], "rx_rate") == [(0, 200)]
    assert output == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("bandwidth_hz", "decimation"), [(1000, 1), (500, 1), (0.5, 1600)])
def test_the_widest_and_narrow_bands_pass_a_tone(bandwidth_hz, decimation):
    selector = robustdoa.channel_selector(2, 1000, 0, bandwidth_hz)
    output, _ = streams_from(selector, tone(0.2, 50_000))
    assert (selector.decimation(), selector.output_rate_hz()) == (decimation, 1000 / decimation)
    assert output.size > 0
    assert np.abs(np.abs(output) - 1).max() < 1e-3


@pytest.mark.parametrize(
    "wrong",
    [
        {"channels": 0},
        {"sample_rate_hz": 0},
        {"offset_hz": 470},
        {"offset_hz": float("nan")},
        {"bandwidth_hz": 1001},
        {"bandwidth_hz": 0.001},
        {"decimation": 11},
        {"center_frequency_hz": -1},
    ],
    ids=str,
)
def test_wrong_arguments_are_named(wrong):
    right = {"channels": 2, "sample_rate_hz": 1000, "offset_hz": 0, "bandwidth_hz": 80}
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.channel_selector(**right | wrong)
