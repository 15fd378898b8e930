import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from support.flowgraph import (
    Collector,
    Feeder,
    connect_samples,
    gap_tag,
    messages_from,
    post,
    run_to_end,
    running,
    tag,
    time_tag,
    wait_until,
)

FREQUENCY_HZ = 299_792_458.0  # a wavelength of 1 m
RING = robustdoa.Array.circular(5, 0.3)
EPOCH_S = 1_700_000_000

each_thread_count = pytest.mark.parametrize("threads", [1, 3])


def wave(snapshots, azimuth_deg=60, wavelength_m=1.0, seed=0):
    """One source at 20 dB SNR on RING."""
    rng = np.random.default_rng(seed)
    phases = 2 * np.pi * 0.3 / wavelength_m * np.cos(np.deg2rad(azimuth_deg - 72 * np.arange(5)))
    signal = np.exp(1j * (phases[:, None] + 2 * np.pi * rng.random(snapshots)))
    noise = rng.normal(size=(5, snapshots, 2)) @ [0.07, 0.07j]
    return (signal + noise).astype(np.complex64)


def estimator(snapshots=100, **options):
    return robustdoa.doa_estimator(RING, FREQUENCY_HZ, snapshots, **{"sources": 1, **options})


def column(found, key):
    return [fields.get(key) for fields in found]


def bare_results(samples, offsets, snapshots, **options):
    finder = robustdoa.Estimator(RING, FREQUENCY_HZ, **{"sources": 1, **options})
    return [
        messages.from_result(
            finder.estimate(samples[:, offset : offset + snapshots]),
            offset=offset,
            snapshots=snapshots,
            frequency_hz=FREQUENCY_HZ,
        )
        for offset in offsets
    ]


def messages_through_short_buffers(block, samples, tags=()):
    """Buffers stay at GNU Radio's 8192 samples, so that longer windows have to be collected."""
    graph = gr.top_block()
    block.set_relative_rate(1.0)
    relay = blocks.copy(gr.sizeof_gr_complex)
    connect_samples(graph, relay, samples, tags)
    for channel in range(5):
        graph.connect((relay, channel), (block, channel))
    found = Collector(graph, block)
    run_to_end(graph)
    return found.dicts()


@each_thread_count
@pytest.mark.parametrize(
    ("snapshots", "hop", "length", "run"),
    [
        (1, None, 70, messages_from),
        (100, None, 1000, messages_from),
        (100, 1, 180, messages_from),
        (100, 9000, 30_000, messages_from),
        (100, None, 99, messages_from),
        (1000, 700, 30_000, messages_from),
        (10_000, None, 70_000, messages_from),
        (9000, None, 45_000, messages_through_short_buffers),
        (9000, 2100, 30_000, messages_through_short_buffers),
        (9000, 10_100, 40_000, messages_through_short_buffers),
    ],
)
def test_every_window_gives_what_the_bare_estimator_does(snapshots, hop, length, run, threads):
    samples = wave(length)
    found = run(estimator(snapshots, hop=hop, threads=threads), samples)
    offsets = range(0, length - snapshots + 1, hop or snapshots)
    assert found == bare_results(samples, offsets, snapshots)


@pytest.mark.parametrize(
    "options",
    [
        {"sources": None, "max_sources": 2},
        {"sector_deg": (20, 110)},
        {"target": "bursts"},
        {"method": "admm", "admm": robustdoa.AdmmOptions(max_iterations=5)},
    ],
)
def test_options_reach_the_estimator(options):
    samples = wave(30)
    found = messages_from(estimator(30, **options), samples)
    assert found == bare_results(samples, [0], 30, **options)


def test_longest_window_works():
    graph, pair = gr.top_block(), robustdoa.Array.linear(2, 0.5)
    block = robustdoa.doa_estimator(pair, FREQUENCY_HZ, 2**22, sources=1)
    tone = np.exp(0.1j * np.pi * np.arange(20))
    for channel, phase in enumerate([1, 1j]):  # the right leads by pi sin(30 degrees)
        source = blocks.vector_source_c(phase * tone, True)
        graph.connect(source, blocks.head(gr.sizeof_gr_complex, 2**22), (block, channel))
    found = Collector(graph, block)
    run_to_end(graph)
    assert column(found.dicts(), "azimuths_deg") == [pytest.approx([30], abs=0.05)]


@each_thread_count
def test_shortest_channel_ends_the_stream(threads):
    rows = [row[: 500 if channel == 3 else None] for channel, row in enumerate(wave(20_000))]
    assert len(messages_from(estimator(threads=threads), rows)) == 5


@each_thread_count
def test_stock_compass_and_vector_sink_get_what_they_take(threads):
    graph, block, plot = gr.top_block(), estimator(threads=threads), blocks.vector_sink_f(360)
    silence = np.zeros((5, 100))
    connect_samples(graph, block, np.hstack([wave(100, 300), silence, wave(30_000, 40)]))
    graph.connect(block, plot)
    found, angles = Collector(graph, block), Collector(graph, block, "angle")
    run_to_end(graph)
    assert column(found.dicts(), "status")[:3] == ["ok", "no_signal", "ok"]
    bearings = [pmt.to_python(pmt.cdr(message)) for message in angles.pmts()]
    assert bearings == pytest.approx([300] + [40] * 300, abs=1.5)
    peaks = np.reshape(plot.data(), (302, 360)).argmax(axis=1)
    assert np.delete(peaks, 1) == pytest.approx(bearings, abs=1.5)


def test_vector_sink_that_reads_one_item_ahead_sees_the_latest_spectrum():
    class ReadsAhead(gr.sync_block):
        def work(self, input_items, output_items):
            pair = np.lib.stride_tricks.as_strided(input_items[0], (2, 360), (360 * 4, 4))
            self.drawn = pair[1].copy()
            return 1

    graph, block, plot = gr.top_block(), estimator(), ReadsAhead("plot", [(np.float32, 360)], None)
    connect_samples(graph, block, wave(100, 60))
    graph.connect(block, plot)
    run_to_end(graph)
    assert plot.drawn.argmax() == pytest.approx(60, abs=1)


def test_spectrum_output_spans_the_sector():
    graph, block, plot = gr.top_block(), estimator(sector_deg=(30, 120)), blocks.vector_sink_f(360)
    connect_samples(graph, block, wave(100, 60))
    graph.connect(block, plot)
    run_to_end(graph)
    assert 30 + np.argmax(plot.data()) * 90 / 360 == pytest.approx(60, abs=1)


@each_thread_count
@pytest.mark.parametrize("channels", [range(5), [0], [3]])
def test_retune_starts_a_new_window_with_the_new_steering(channels, threads):
    samples = np.hstack([wave(250, 60), wave(200, 200, wavelength_m=2)])
    tags = {channel: [tag(250, "rx_freq", FREQUENCY_HZ / 2)] for channel in channels}
    found = messages_from(estimator(threads=threads), samples, tags)
    assert column(found, "offset") == [0, 100, 250, 350]
    assert column(found, "frequency_hz") == [FREQUENCY_HZ] * 2 + [FREQUENCY_HZ / 2] * 2
    assert np.ravel(column(found, "azimuths_deg")) == pytest.approx([60, 60, 200, 200], abs=2)


@each_thread_count
def test_gap_in_a_collected_window_leaves_nothing_of_it(threads):
    samples, block = wave(36_000), estimator(9000, hop=6000, threads=threads)
    found = messages_through_short_buffers(block, samples, [gap_tag(20_000)])
    assert found == bare_results(samples, [0, 6000, 20_000, 26_000], 9000)


STARTED = [time_tag(0, EPOCH_S), tag(0, "rx_rate", 1000.0), tag(0, "rx_freq", FREQUENCY_HZ)]


@pytest.mark.parametrize(
    ("later_tags", "offsets", "times_s"),
    [
        ([], [0, 100, 200], [0, 0.1, 0.2]),
        ([tag(150, "rx_freq", FREQUENCY_HZ)], [0, 100, 200], [0, 0.1, 0.2]),
        ([tag(150, "rx_rate", 1000)], [0, 100, 200], [0, 0.1, 0.2]),
        ([time_tag(150, EPOCH_S, 0.15)], [0, 100, 200], [0, 0.1, 0.2]),
        ([time_tag(150, EPOCH_S, 0.151)], [0, 150], [0, 0.151]),
        ([time_tag(150, EPOCH_S - 1)], [0, 150], [0, -1]),
        ([time_tag(100, EPOCH_S + 5)], [0, 100, 200], [0, 5, 5.1]),
        ([tag(50, "rx_rate", 100.0)], [50, 150], [0.05, 1.05]),
        ([gap_tag(150, 1000)], [0, 150], [0, 1.15]),
        ([gap_tag(150)], [0, 150], [0, None]),
        ([time_tag(150, EPOCH_S + 9), gap_tag(150, 7)], [0, 150], [0, 9]),
        ([tag(150, "rx_gap", "some")], [0, 150], [0, None]),
    ],
)
def test_time_follows_the_tags_and_only_a_change_breaks_a_window(later_tags, offsets, times_s):
    found = messages_from(estimator(), wave(300), STARTED + later_tags)
    assert column(found, "offset") == offsets
    times = [time and time - EPOCH_S for time in column(found, "time")]
    assert times == pytest.approx(times_s, abs=1e-6)


@pytest.mark.parametrize(("rate_hz", "times_s"), [(None, [7, None]), (50, [7, 9])])
def test_sample_rate_stands_in_for_the_tag(rate_hz, times_s):
    found = messages_from(estimator(sample_rate_hz=rate_hz), wave(200), [time_tag(0, 7)])
    assert column(found, "time") == times_s


@pytest.mark.parametrize("key", ["rx_freq", "rx_rate", "rx_time"])
def test_malformed_tags_are_ignored(key):
    values = ["text", float("nan"), float("inf"), (1, "two"), (), None, 1j]
    values += [] if key == "rx_time" else [0, -5.0]
    tags = [tag(10 + index, key, value) for index, value in enumerate(values)]
    samples = wave(200)
    assert messages_from(estimator(), samples, tags) == bare_results(samples, [0, 100], 100)


@each_thread_count
def test_callbacks_take_effect_while_running(threads):
    graph, block = gr.top_block(), estimator(threads=threads)
    feeder, found = Feeder(graph, block, 5), Collector(graph, block)
    with running(graph):
        feeder.feed(wave(100))
        found.wait_for(1)
        block.set_frequency_hz(FREQUENCY_HZ / 2)
        block.set_sources(2)
        feeder.feed(wave(100, 60, wavelength_m=2) + wave(100, 200, wavelength_m=2, seed=1))
        last = found.wait_for(2)[1]
    assert last["frequency_hz"] == FREQUENCY_HZ / 2
    assert sorted(last["azimuths_deg"]) == pytest.approx([60, 200], abs=3)


def test_new_frequency_drops_the_window_being_filled():
    graph, block = gr.top_block(), estimator(2**19)  # so long that samples are taken as they come
    feeder, found = Feeder(graph, block, 5), Collector(graph, block)
    with running(graph):
        feeder.feed(wave(1000))
        wait_until(lambda: block.nitems_read(4) == 1000)
        block.set_frequency_hz(FREQUENCY_HZ / 2)
        feeder.feed(np.tile(wave(2**10), 2**9))
        assert found.wait_for(1)[0]["offset"] == 1000


@pytest.mark.parametrize(
    ("command", "frequency_hz", "sources"),
    [
        ({"frequency_hz": 2e8, "sources": 2}, 2e8, 2),
        ({"freq": 200_000_000, "gain": 30}, 2e8, 1),
        (pmt.cons(pmt.intern("sources"), pmt.from_double(3)), FREQUENCY_HZ, 3),
        ({"sources": "auto"}, FREQUENCY_HZ, None),
    ],
    ids=str,
)
def test_good_commands_are_obeyed_and_bad_ones_change_nothing(command, frequency_hz, sources):
    graph, block = gr.top_block(), estimator()
    feeder, found = Feeder(graph, block, 5), Collector(graph, block)
    bad = ["text", None, {"freq": -1}, {"freq": 1e8, "sources": 5}, {"sources": 1.5}, {1: 2}]
    with running(graph):
        for message in [*bad, command]:
            post(block, "command", message)
        wait_until(lambda: (block.frequency_hz(), block.sources()) == (frequency_hz, sources))
        feeder.feed(wave(100))
        assert found.wait_for(1)[0]["frequency_hz"] == frequency_hz


def test_bad_callback_values_raise_and_change_nothing():
    block = estimator()
    with pytest.raises(ValueError, match="5"):
        block.set_sources(5)
    with pytest.raises(ValueError, match="-1"):
        block.set_frequency_hz(-1)
    with pytest.raises(TypeError, match="two"):
        block.set_sources("two")
    assert (block.frequency_hz(), block.sources()) == (FREQUENCY_HZ, 1)


@each_thread_count
def test_windows_stay_in_order_while_another_thread_changes_settings(threads):
    graph, block = gr.top_block(), estimator(threads=threads)
    connect_samples(graph, block, wave(30_000))
    found, ended = Collector(graph, block), threading.Event()

    def change():
        while not ended.wait(0.001):
            block.set_sources(3 - block.sources())

    changer = threading.Thread(target=change, daemon=True)
    changer.start()
    run_to_end(graph)
    ended.set()
    changer.join()
    assert column(found.dicts(), "offset") == list(range(0, 30_000, 100))


@each_thread_count
def test_second_run_starts_afresh(threads):
    graph, block = gr.top_block(), estimator(threads=threads)
    sources, found = connect_samples(graph, block, wave(250)), Collector(graph, block)
    for _ in range(2):
        run_to_end(graph)
        for source in sources:
            source.rewind()
    assert found.dicts() == 2 * bare_results(wave(250), [0, 100], 100)


@each_thread_count
def test_bearings_go_on_after_lock_and_unlock(threads):
    graph, block = gr.top_block(), estimator(threads=threads)
    feeder, found = Feeder(graph, block, 5), Collector(graph, block)
    with running(graph):
        feeder.feed(wave(150))
        found.wait_for(1)
        graph.lock()
        graph.unlock()
        feeder.feed(wave(300, 200))
        last = found.wait_for(3)[2]
    assert last["azimuths_deg"] == pytest.approx([200], abs=2)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"snapshots": 0}, "snapshots.* 0"),
        ({"snapshots": 2**22 + 1}, "4194304.*4194305"),
        ({"snapshots": 2**17, "method": "admm"}, "65536.*admm"),
        ({"hop": 0}, "hop.* 0"),
        ({"threads": 0}, "threads.* 0"),
        ({"sample_rate_hz": -1}, "sample_rate_hz.*-1"),
        ({"sources": 5}, "5"),
    ],
)
def test_wrong_arguments_are_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        estimator(**options)


def test_geometry_advice_is_logged_once():
    # GNU Radio's logger holds on to the output that the process began with.
    script = """
from gnuradio import robustdoa
block = robustdoa.doa_estimator(robustdoa.Array.linear(4, 2.0), 3e8, 100, sources=1)
for sources in (2, 1):
    block.set_sources(sources)
    block.set_frequency_hz(7e7)
    block.set_frequency_hz(4e8 * sources)
"""
    with pytest.warns(robustdoa.GeometryWarning) as caught:
        robustdoa.Estimator(robustdoa.Array.linear(4, 2.0), 3e8)
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    log = run.stdout + run.stderr
    assert str(caught[0].message) in log
    assert log.count("ambiguous") == 1


def test_messages_carry_geometry_advice_while_it_holds():
    block = robustdoa.doa_estimator(robustdoa.Array.linear(4, 2.0), 3e8, 100, sources=1)
    poor, sound = messages_from(block, np.ones((4, 200), complex), [tag(100, "rx_freq", 7e7)])
    assert "ambiguous" in poor["geometry_advice"]
    assert "geometry_advice" not in sound


def test_elevation_reaches_the_message_and_passes_the_tracker():
    ring = robustdoa.Array.circular(5, 0.22)
    samples = ring.steering(60, 433.92e6, 35) * np.exp(0.3j * np.arange(512))
    graph, tracker = gr.top_block(), robustdoa.bearing_tracker()
    block = robustdoa.doa_estimator(ring, 433.92e6, 512, sources=1, elevation=True)
    connect_samples(graph, block, samples)
    graph.msg_connect(block, "doa", tracker, "doa")
    collectors = Collector(graph, block), Collector(graph, tracker)
    with running(graph):
        for [fields] in (collector.wait_for(1) for collector in collectors):
            assert fields["elevations_deg"] == pytest.approx([35], abs=0.1)
            assert len(fields["elevation_sigmas_deg"]) == 1
            assert fields["elevation_is_signed"] is False


def test_lasting_misfit_is_logged_once_and_stays_in_the_messages():
    script = """
import numpy as np
from gnuradio import robustdoa
from support.flowgraph import messages_from
samples = robustdoa.Array.circular(5, 0.25).steering(50, 3e8) * np.exp(1j * np.arange(3000))
samples += 0.05 * np.random.default_rng(0).normal(size=(5, 3000, 2)) @ [1, 1j]
for radius_m in (0.25, 0.5):
    block = robustdoa.doa_estimator(robustdoa.Array.circular(5, radius_m), 3e8, 100)
    print("advised:", sum("misfit_advice" in fields for fields in messages_from(block, samples)))
"""
    tests = Path(__file__).parent.parent
    run = subprocess.run([sys.executable, "-c", script], cwd=tests, capture_output=True, text=True)
    log = run.stdout + run.stderr
    assert re.findall(r"advised: (\d+)", log) == ["0", "21"]
    assert log.count("a diameter typed as the radius") == 1
