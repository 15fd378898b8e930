from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.simulator import Scene, Simulator
from support.flowgraph import (
    Collector,
    Feeder,
    connect_samples,
    gap_tag,
    post,
    run_to_end,
    running,
    tag,
    wait_until,
)

FREQUENCY_HZ, RATE_HZ, WINDOW = 433.92e6, 48_000, 1024
RING = robustdoa.Array.circular(5, 0.22)
QUIET = Scene(RING, FREQUENCY_HZ, sample_rate_hz=RATE_HZ, snr_db=20, impulse_rate=0.02)
TONES_HZ = (700, 1130)


def voices(windows):
    """Two carriers on one channel, each frequency-modulated by its own tone."""
    times_s = np.arange(round(windows * WINDOW)) / RATE_HZ
    tones_hz = np.array(TONES_HZ)[:, None]
    return np.exp(3000j / tones_hz * np.sin(2 * np.pi * tones_hz * times_s))


def received(waves, paths_deg, scene=QUIET, seed=1):
    """Each wave moves evenly along its path, which is an azimuth or a (first, last) pair."""
    samples = Simulator(scene, seed).take(waves.shape[1])
    for wave, path_deg in zip(waves, paths_deg, strict=True):
        first_deg, last_deg = np.broadcast_to(path_deg, 2)
        azimuths_deg = np.linspace(first_deg, last_deg, len(wave))
        samples += scene.response(azimuths_deg, scene.frequency_hz) * wave
    return samples


def beamformer(follow, by="azimuth_deg", array=RING, **options):
    return robustdoa.beamformer(array, FREQUENCY_HZ, WINDOW, follow, by, **options)


def sinks_of(graph, block):
    sinks = [blocks.vector_sink_c() for _ in block.azimuths_deg()]
    for output, sink in enumerate(sinks):
        graph.connect((block, output), sink)
    return sinks


def announcements(sink):
    found = [each for each in sink.tags() if str(each.key) == "beam"]
    assert all(each.offset == messages.to_dict(each.value)["offset"] for each in found)
    return [messages.to_dict(each.value) for each in found]


def separated(block, samples, tags=()):
    """Each output's samples, and each one's announcements."""
    graph = gr.top_block()
    connect_samples(graph, block, samples, tags)
    sinks = sinks_of(graph, block)
    run_to_end(graph)
    return np.array([sink.data() for sink in sinks]), list(map(announcements, sinks))


def gains(stream, wave, length=WINDOW):
    """Of `wave` in `stream`, for each whole stretch of that length."""
    count = len(stream) // length * length
    return (stream * wave.conj())[:count].reshape(-1, length).mean(axis=1)


def story(told):
    return [(each["offset"] / WINDOW, each["status"]) for each in told]


def tone_db(audio, tone_hz):
    turns = tone_hz * np.arange(len(audio)) / (RATE_HZ / 4)
    return 20 * np.log10(abs(np.sum(audio * np.hanning(len(audio)) * np.exp(2j * np.pi * turns))))


@pytest.mark.parametrize("faults", [{}, {"coupling": True}, {"impulse_kind": "snapshot"}], ids=str)
def test_stock_receiver_hears_each_moving_voice_with_the_other_25_db_down(faults):
    graph, block = gr.top_block(), beamformer([40, 170])
    samples = received(voices(48), [(40, 100), (170, 230)], replace(QUIET, **faults))
    connect_samples(graph, block, samples)
    sinks = [blocks.vector_sink_f() for _ in TONES_HZ]
    for output, sink in enumerate(sinks):
        graph.connect((block, output), analog.nbfm_rx(RATE_HZ // 4, RATE_HZ), sink)
    run_to_end(graph)
    for sink, (own_hz, other_hz) in zip(sinks, (TONES_HZ, TONES_HZ[::-1]), strict=True):
        for audio in np.array_split(np.array(sink.data()), 8):
            assert tone_db(audio, own_hz) - tone_db(audio, other_hz) > 25
    assert block.azimuths_deg() == pytest.approx([100, 230], abs=5)


@pytest.mark.parametrize("shift_m", [0, 30])
def test_gain_and_phase_are_continuous_wherever_the_origin_is(shift_m):
    """Far from the origin, the least error in a bearing turns the model's phase right round."""
    waves, array = voices(24), robustdoa.Array(RING.positions_m + np.array([shift_m, 0, 0]))
    samples = received(waves, [(40, 70), (170, 140)])
    [stream], [told] = separated(beamformer([40], array=array), samples)
    levels = gains(stream, waves[0], WINDOW // 4)
    assert abs(levels) == pytest.approx(1, abs=0.1)
    assert abs(np.diff(levels)).max() < 0.1
    assert np.mean(abs(stream - np.repeat(levels, WINDOW // 4) * waves[0]) ** 2) < 0.01
    assert story(told) == [(0, "ok")]


@pytest.mark.parametrize("windows", [0.001, 0.5, 1, 3.01, 20.7])
def test_every_sample_in_gives_one_out(windows):
    waves = voices(windows)[:1]
    [stream], _ = separated(beamformer([0], "rank"), received(waves, [40]))
    assert len(stream) == waves.shape[1]
    assert windows < 0.5 or abs(gains(stream[-10:], waves[0, -10:], 10)) == pytest.approx(1, 0.2)


def test_tags_of_any_channel_reach_every_output_once_and_in_place():
    graph, block = gr.top_block(), beamformer([40, 170])
    common = [tag(0, "rx_rate", 48e3), gap_tag(1500, 7), tag(4095, "last", 1)]
    tags = dict.fromkeys(range(5), common) | {3: [*common, tag(2000, "own", 3)]}
    connect_samples(graph, block, received(voices(4), [40, 170]), tags)
    sinks = sinks_of(graph, block)
    run_to_end(graph)
    for sink in sinks:
        kept = [(each.offset, str(each.key)) for each in sink.tags() if str(each.key) != "beam"]
        assert kept == [(0, "rx_rate"), (1500, "rx_gap"), (2000, "own"), (4095, "last")]


def test_short_pieces_between_gaps_are_still_separated():
    waves = voices(6)
    gaps = [gap_tag(WINDOW + 3), gap_tag(3 * WINDOW + 700)]
    [stream], [told] = separated(beamformer([170]), received(waves, [40, 170]), gaps)
    assert np.mean(abs(stream - gains(stream, waves[1]).mean() * waves[1]) ** 2) < 0.01
    assert story(told) == [(0, "ok")]


def test_lost_source_leaves_silence_and_not_its_neighbour_until_it_returns():
    waves = voices(12)
    waves[0, 4 * WINDOW : 8 * WINDOW] = 0
    block = beamformer([40], tolerance_deg=180)
    [stream], [told] = separated(block, received(waves, [40, 170]))
    assert story(told) == [(0, "ok"), (4, "no_signal"), (8, "ok")]
    assert not stream[4 * WINDOW : 8 * WINDOW].any()
    assert abs(gains(stream, waves[0])) == pytest.approx([1] * 4 + [0] * 4 + [1] * 4, abs=0.1)


def test_neighbour_that_comes_and_goes_does_not_disturb_the_stream():
    waves = voices(9) * [[1], [3]]
    waves[1, : round(2.6 * WINDOW)] = waves[1, round(6.5 * WINDOW) :] = 0
    [stream], [told] = separated(beamformer([40]), received(waves, [40, 170]))
    assert story(told) == [(0, "ok")]
    assert np.mean(abs(stream - gains(stream, waves[0]).mean() * waves[0]) ** 2) < 0.02


@pytest.mark.parametrize("power", [1, 0.3])
@pytest.mark.parametrize("paths_deg", [[(30, 90), (90, 30)], [(20, 101), 60]], ids=str)
def test_crossing_sources_are_never_swapped_unannounced(paths_deg, power):
    waves = voices(40)
    samples = received(waves * [[power**0.5], [1]], paths_deg)
    streams, told = separated(beamformer([30, 75], tolerance_deg=30), samples)
    for stream, news in zip(streams, told, strict=True):
        levels = abs(np.array([gains(stream, wave) for wave in waves]))
        carried = np.sign(levels[0] - levels[1]) * (levels.max(0) > 3 * levels.min(0))
        for stretch in np.split(carried, [each["offset"] // WINDOW for each in news]):
            assert not {-1, 1} <= set(stretch)


def test_rank_holds_between_equals_and_yields_to_a_clearly_stronger_source():
    waves = voices(12)
    levels = np.repeat([[1.1, 1] * 4 + [1] * 4, [1, 1.1] * 4 + [2] * 4], WINDOW, axis=1)
    streams, told = separated(beamformer([0, 1, 2], "rank"), received(waves * levels, [40, 170]))
    assert [story(each) for each in told[:2]] == [[(0, "ok"), (8, "ok")]] * 2
    assert [each["azimuth_deg"] for each in told[0]] == pytest.approx([40, 170], abs=1)
    assert not streams[2].any()


def test_line_takes_an_azimuth_behind_it_for_its_mirror_image():
    line = robustdoa.Array.linear(4, 0.3)
    samples = received(voices(2), [30, -20], replace(QUIET, array=line))
    _, [[told]] = separated(beamformer([150], array=line), samples)
    assert told["azimuth_deg"] == pytest.approx(30, abs=1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38, 0])
def test_bad_samples_never_reach_the_output(bad):
    waves = voices(10)
    samples = received(waves, [40, 170])
    samples[:, 100:104] = samples[1, 2 * WINDOW : 4 * WINDOW] = bad
    samples[:, 6 * WINDOW : 7 * WINDOW] = bad
    [stream], [told] = separated(beamformer([40]), samples)
    assert abs(stream).max() < 5
    assert story(told) == [(0, "ok"), (6, "no_signal"), (7, "ok")]
    assert abs(gains(stream, waves[0])) == pytest.approx([1] * 6 + [0] + [1] * 3, abs=0.1)


def test_retune_is_followed_and_announced_at_its_sample():
    waves, at = voices(6), 2 * WINDOW + 512
    before, after = (
        received(waves, [40, 170], replace(QUIET, frequency_hz=hz)) for hz in (FREQUENCY_HZ, 3e8)
    )
    samples = np.hstack([before[:, :at], after[:, at:]])
    [stream], [told] = separated(beamformer([170]), samples, [tag(at, "rx_freq", 3e8)])
    assert story(told) == [(0, "ok"), (2.5, "ok")]
    assert abs(gains(stream, waves[1], 512)) == pytest.approx(1, abs=0.1)


def test_choice_outlasts_a_restart_in_which_the_ranks_have_changed():
    block = beamformer([40])
    for levels in ([[2], [1]], [[1], [2]]):
        _, [[told]] = separated(block, received(voices(2) * levels, [40, 170]))
        assert told["azimuth_deg"] == pytest.approx(40, abs=1)


def heard_after_each(block, *steps):
    """Output 0's azimuth in the windows that follow each step, a (port, message) or a call."""
    graph, samples, heard = gr.top_block(), received(voices(2) * [[2], [1]], [40, 170]), []
    feeder, bearings = Feeder(graph, block, 5), Collector(graph, block)
    news = Collector(graph, block, "beam")
    sink = sinks_of(graph, block)[0]
    with running(graph):
        for count, step in enumerate(steps, 1):
            step() if callable(step) else post(block, *step)
            feeder.feed(samples)
            wait_until(lambda count=count: len(sink.data()) == (2 * count - 0.5) * WINDOW)
            heard.append(block.azimuths_deg()[0])
        assert news.wait_for(len(announcements(sink))) == announcements(sink)
        assert bearings.wait_for(2)[1]["azimuths_deg"] == pytest.approx([40, 170], abs=1)
    return [azimuth_deg and round(azimuth_deg) for azimuth_deg in heard]


def test_commands_and_the_setter_choose_while_running():
    block = beamformer([40])
    assert heard_after_each(
        block,
        ("command", pmt.cons(pmt.intern("azimuth_deg"), pmt.from_double(-175))),
        ("command", {"rank": 0, "output": 0}),
        ("command", {"azimuth_deg": 280}),
        lambda: block.set_follow([1], "rank"),
        lambda: block.set_follow([45]),
    ) == [170, 40, None, 170, 40]


def test_wrong_commands_change_nothing():
    wrong = [{"rank": 0, "output": 1}, {"rank": 0.5}, {"azimuth_deg": "north"}, "rank"]
    wrong += [{"rank": 0, "track": 1}, {"rank": 0, "sources": 9}]
    steps = [("command", each) for each in wrong] + [("tracks", {"azimuths_deg": 3})]
    assert set(heard_after_each(beamformer([170]), *steps)) == {170}


def test_track_is_followed_by_its_number_and_never_to_another_tracks_source():
    def tracks(azimuths_deg):
        fields = {"track_ids": list(azimuths_deg), "azimuths_deg": list(azimuths_deg.values())}
        return "tracks", messages.to_pmt(fields)

    assert heard_after_each(
        beamformer([7], "track"),
        tracks({3: 41}),
        tracks({3: 41, 7: 168}),
        tracks({12: 300}),
        tracks({3: 41, 7: 50}),
        tracks({7: 41}),
    ) == [None, 170, 170, None, 40]


def test_own_bearings_can_go_round_a_tracker_to_choose_the_source():
    graph, block, tracker = gr.top_block(), beamformer([2], "track"), robustdoa.bearing_tracker()
    connect_samples(graph, block, received(voices(2) * [[2], [1]], [40, 170]), repeat=True)
    graph.connect(block, blocks.throttle(gr.sizeof_gr_complex, RATE_HZ), blocks.null_sink(8))
    graph.msg_connect(block, "doa", tracker, "doa")
    graph.msg_connect(tracker, "doa", block, "tracks")
    with running(graph):
        assert wait_until(lambda: block.azimuths_deg()[0]) == pytest.approx(170, abs=1)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"follow": []}, ValueError, "1 to 64"),
        ({"follow": 40}, TypeError, "list"),
        ({"follow": [np.nan]}, ValueError, "follow"),
        ({"follow": [-1], "by": "rank"}, ValueError, "whole number"),
        ({"follow": [0], "by": "power"}, ValueError, "azimuth_deg"),
        ({"follow": [0], "tolerance_deg": 0}, ValueError, "tolerance_deg"),
    ],
)
def test_wrong_arguments_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        beamformer(**arguments)


def test_number_of_outputs_cannot_change():
    with pytest.raises(ValueError, match="each of the 1 outputs"):
        beamformer([40]).set_follow([40, 170])
